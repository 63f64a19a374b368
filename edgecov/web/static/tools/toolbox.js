// Decides what a tap on the map means. One tool is in hand at a time; with none, a tap selects.
// A tool has overlay(view), and may have tap, undo, refresh and close. `pointer` is kept on it.

import { byId } from "../dom.js";
import { followGestures } from "../map/gestures.js";
import { distanceToLines, encloses, nearest } from "../map/geometry.js";
import { caption, circle } from "../map/overlay.js";
import { Draft } from "./draft.js";
import { KnockOut } from "./knock-out.js";
import { LookTool, lookMarks } from "./look.js";
import { NodeCard } from "./node-card.js";
import { ShapeCard } from "./shape-card.js";
import { Suggestions } from "./suggestions.js";

const REACH = matchMedia("(pointer: coarse)").matches ? 24 : 14; // pixels within which a tap hits
const TOOLS = { look: LookTool, "knock-out": KnockOut };

const areaOf = ({ box }) => (box[2] - box[0]) * (box[3] - box[1]);

export class Toolbox {
  #tool = null;
  #hovered = null;
  #buttons = [...byId("tools").children];

  constructor(map) {
    this.map = map;
    this.site = map.site;
    followGestures(map, {
      tap: (point) => this.#tap(point),
      doubleTap: (point) => this.#doubleTap(point),
      hover: (point) => this.#hover(point),
    });
    map.addEventListener("view", () => this.redraw());
    for (const button of this.#buttons) button.onclick = (event) => this.#press(button, event);
    byId("suggest").onclick = () => {
      this.#take(() => new Suggestions(this));
      byId("suggestions").focus({ preventScroll: true });
    };
    addEventListener("keydown", (event) => {
      if (event.key === "Escape") this.putDown();
      if (event.key === "Backspace" && !event.target.matches("input")) this.#tool?.undo?.();
    });
  }

  showNode(id) {
    if (!this.site.cameras.has(id)) return;
    this.map.showCamera(this.site.cameras.get(id));
    this.#take(() => new NodeCard(this, id));
    byId("node").focus({ preventScroll: true });
  }

  showShape(key) {
    const [west, south, east, north] = this.site.shapes.get(key).box;
    const margin = Math.max(this.site.typicalRange, 1);
    this.map.glideTo(this.map.view.fitted([west - margin, south - margin, east + margin, north + margin]));
    this.#take(() => new ShapeCard(this, key));
    byId("shape").focus({ preventScroll: true });
  }

  /** Puts down the tool in hand; or, given one, only if that is still the one in hand. */
  putDown(tool = this.#tool) {
    if (tool !== this.#tool) return;
    if (document.activeElement.closest(".card")) this.map.surface.focus();
    this.#take(() => null);
  }

  /** Call when the site has changed. */
  refresh() {
    this.#buttons.at(-1).hidden = !this.site.summary.demo;
    this.#tool?.refresh?.();
    this.redraw();
  }

  redraw() {
    const { view } = this.map;
    const hovered = this.#hovered;
    const label = hovered ? [circle(view, "ring", hovered, 10), caption(view, hovered, hovered.id)] : [];
    byId("overlay").replaceChildren(
      ...lookMarks(this.site, view),
      ...(this.#tool?.overlay(view) ?? []),
      ...label,
    );
  }

  #take(make, pressed = null) {
    this.#tool?.close?.();
    [this.#tool, this.#hovered] = [make(), null];
    for (const button of this.#buttons) button.setAttribute("aria-pressed", button === pressed);
    this.map.surface.classList.toggle("aiming", pressed !== null);
    this.#tool?.refresh?.();
    this.redraw();
  }

  #press(button, event) {
    if (button.getAttribute("aria-pressed") === "true") return this.putDown();
    const kind = button.dataset.tool;
    this.map.hold();
    this.#take(() => new (TOOLS[kind] ?? Draft)(this, kind), button);
    if (event.detail === 0) this.map.surface.focus(); // pressed by key: the next keys are for the map
  }

  #cameraAt(point) {
    return nearest(this.site.cameras.values(), point, REACH / this.map.view.scale);
  }

  /** The smallest shape there. A mapped region is hit only at its edge, since it may lie under everything. */
  #shapeAt(point) {
    const hit = ({ rings, lines, role, removable }) =>
      distanceToLines([...rings, ...lines], point) * this.map.view.scale < REACH / 2 ||
      ((removable || role === "obstacle") && encloses(rings, point));
    return [...this.site.shapes.values()].filter(hit).sort((a, b) => areaOf(a) - areaOf(b))[0];
  }

  #tap(point) {
    if (this.#tool?.tap) return this.#tool.tap(point);
    const camera = this.#cameraAt(point);
    if (camera) return this.#take(() => new NodeCard(this, camera.id));
    const shape = this.#shapeAt(point);
    this.#take(() => (shape ? new ShapeCard(this, shape.key) : null));
  }

  #doubleTap(point) {
    const { view } = this.map;
    if (!this.#tool?.tap) this.map.glideTo(view.zoomed(2, view.toScreen(point)));
  }

  #hover(point) {
    if (this.#tool) this.#tool.pointer = point;
    this.#hovered = point && !this.#tool?.tap ? this.#cameraAt(point) : null;
    this.map.surface.classList.toggle("over-node", this.#hovered !== null);
    this.redraw();
  }
}
