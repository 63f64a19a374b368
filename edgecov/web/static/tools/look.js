// Aims cameras at a tap. A further tap moves the same look, and a changed field changes it.

import { act, change } from "../actions.js";
import { byId, setText } from "../dom.js";
import { duration, sentence } from "../format.js";
import { request } from "../gateway.js";
import { caption, circle, flat, path } from "../map/overlay.js";
import { removeLook } from "../panel/lists.js";

const SMALLEST_RING = 9; // pixels

/** Every look, whoever asked for it: the place, a line from each camera, and the time left. */
export function lookMarks(site, view) {
  return [...site.looks.values()].flatMap((look) => {
    const cameras = look.cameras.map((id) => site.cameras.get(id)).filter(Boolean);
    const lines = cameras.map((camera) => flat([camera, look]));
    const pixels = Math.max(SMALLEST_RING, look.radius * view.scale);
    return [
      path(view, "look", lines),
      ...cameras.map((camera) => circle(view, "look", camera, SMALLEST_RING)),
      circle(view, "look place", look, pixels),
      caption(view, look, `${look.name}, ${duration(look.expires_in)}`, pixels),
    ];
  });
}

export class LookTool {
  #name = null;
  #refusal = null;

  constructor(toolbox) {
    this.toolbox = toolbox;
    byId("look").hidden = false;
    byId("look-close").onclick = () => toolbox.putDown();
    byId("look-end").onclick = () => this.erase();
    byId("look-how").onchange = () => this.#look && this.tap(this.#look);
  }

  get #look() {
    return this.toolbox.site.looks.get(this.#name);
  }

  get anchor() {
    return this.#look;
  }

  tap({ x, y }) {
    if (!byId("look-how").reportValidity()) return;
    const how = {
      cameras: byId("look-count").valueAsNumber,
      radius: byId("look-radius").valueAsNumber,
      expires_in: Number(byId("look-life").value),
    };
    act(JSON.stringify([x, y, how]), () => this.#ask([x, y], how));
  }

  erase() {
    this.#refusal = null;
    if (this.#look) removeLook(this.#look);
  }

  refresh() {
    const look = this.#look;
    const state = look && `${look.cameras.join(", ") || "No camera"}: ${duration(look.expires_in)} left.`;
    setText(byId("look-verdict"), this.#refusal ?? state ?? "Pick a place on the map.");
    byId("look-verdict").classList.toggle("failed", this.#refusal !== null);
    byId("look-end").disabled = !look;
  }

  overlay() {
    return [];
  }

  close() {
    byId("look").hidden = true;
  }

  async #ask(point, how) {
    try {
      const { points, fields } = await request("live/locate", { points: [point] });
      // A name of its own, since one that the gateway made up may later be another's.
      this.#name ??= `map-${Math.random().toString(36).slice(2, 6)}`;
      const place = Object.fromEntries(fields.map((field, axis) => [field, points[0][axis]]));
      await change([["look", { ...place, ...how, name: this.#name }]], "Looking there.");
      this.#refusal = null;
    } catch (error) {
      if (byId("look").hidden) throw error;
      this.#refusal = sentence(error.message);
    }
    this.toolbox.refresh();
    return this.#refusal === null;
  }
}
