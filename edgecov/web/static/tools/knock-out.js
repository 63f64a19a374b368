// The demo's tool: knocks out the simulated nodes round a tap.

import { operate } from "../actions.js";
import { toast } from "../dom.js";
import { counted } from "../format.js";
import { distance } from "../map/geometry.js";
import { circle } from "../map/overlay.js";

const BLAST = 40; // pixels

export const knockOut = (nodes) =>
  operate("live/knock-out", { nodes }, `Knocked out ${counted(nodes.length, "node")}. Watch the gap.`);

export class KnockOut {
  constructor({ map }) {
    this.map = map;
    toast("Pick a spot on the map to knock out the nodes round it.");
  }

  tap(point) {
    const { site, view } = this.map;
    const hit = (camera) => camera.state !== "lost" && distance(camera, point) * view.scale <= BLAST;
    const victims = [...site.cameras.values()].filter(hit);
    if (victims.length) knockOut(victims.map(({ id }) => id));
    else toast("No live node is near there.");
  }

  overlay(view) {
    return this.pointer ? [circle(view, "blast", this.pointer, BLAST)] : [];
  }
}
