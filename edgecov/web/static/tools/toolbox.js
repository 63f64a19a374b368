// Decides what a tap on the map means. One tool is in hand at a time; with none, a tap selects.
// A tool has overlay(view), and may have tap, pick, erase, refresh, cancel, close, and an anchor that no
// card or notice may cover. While it `isBegun`, the key for Undo erases. `pointer` is kept on it.

import { takeBack } from "../actions.js";
import { byId, isTyping } from "../dom.js";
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
const CARD_SIDE = 490; // pixels for a card, and for a node's handle beside it
const NOTICES_DEPTH = 230; // pixels for a banner and a message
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
      if (this.#tool instanceof Suggestions) this.#tool.find();
      else this.take(() => new Suggestions(this));
      byId("suggestions").focus({ preventScroll: true });
    };
    addEventListener("keydown", (event) => this.#key(event));
  }

  showNode(id) {
    if (!this.site.cameras.has(id)) return;
    this.map.showCamera(this.site.cameras.get(id));
    this.take(() => new NodeCard(this, id));
    byId("node").focus({ preventScroll: true });
  }

  showShape(key) {
    const [west, south, east, north] = this.site.shapes.get(key).box;
    const margin = Math.max(this.site.typicalRange, 1);
    this.map.glideTo(this.map.view.fitted([west - margin, south - margin, east + margin, north + margin]));
    this.take(() => new ShapeCard(this, key));
    byId("shape").focus({ preventScroll: true });
  }

  /** Puts down the tool in hand; or, given one, only if that is still the one in hand. */
  putDown(tool = this.#tool) {
    if (tool !== this.#tool) return;
    if (document.activeElement.closest(".card")) this.map.surface.focus();
    this.take(() => null);
  }

  /** Puts it down, and throws away what it had begun. */
  cancel() {
    this.#tool?.cancel?.();
    this.putDown();
  }

  /** Takes the tool of that button in hand. */
  use(kind) {
    this.map.hold();
    const button = this.#buttons.find(({ dataset }) => dataset.tool === kind);
    this.take(() => new (TOOLS[kind] ?? Draft)(this, kind), button);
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
    const { x = 0, y = Infinity } = this.#tool?.anchor ? view.toScreen(this.#tool.anchor) : {};
    byId("map").classList.toggle("cards-left", x > Math.max(view.width - CARD_SIDE, view.width / 2));
    byId("map").classList.toggle("notices-low", y < Math.min(NOTICES_DEPTH, 0.45 * view.height));
    byId("overlay").replaceChildren(
      ...lookMarks(this.site, view),
      ...(this.#tool?.overlay(view) ?? []),
      ...label,
    );
  }

  take(make, pressed = null) {
    this.#tool?.close?.();
    [this.#tool, this.#hovered] = [make(), null];
    for (const button of this.#buttons) button.setAttribute("aria-pressed", button === pressed);
    this.map.surface.classList.toggle("aiming", pressed !== null);
    this.#tool?.refresh?.();
    this.redraw();
  }

  #press(button, event) {
    if (button.getAttribute("aria-pressed") === "true") return this.putDown();
    this.use(button.dataset.tool);
    if (event.detail === 0) this.map.surface.focus(); // pressed by key: the next keys are for the map
  }

  #key(event) {
    const { key, target } = event;
    if (isTyping(event)) {
      if (key === "Escape" && !target.closest("dialog")) this.map.surface.focus();
    } else if (key === "Escape") this.cancel();
    else if (key === "Backspace" || key === "Delete") this.#tool?.erase?.();
    else if (key.toLowerCase() === "z" && (event.ctrlKey || event.metaKey) && !event.shiftKey && !event.repeat) {
      event.preventDefault(); // or the browser also undoes the last typing, in whatever field that was
      if (this.#tool?.isBegun) this.#tool.erase();
      else takeBack();
    }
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
    if (this.#tool?.pick?.(point, REACH)) return;
    const camera = this.#cameraAt(point);
    if (camera) return this.take(() => new NodeCard(this, camera.id));
    const shape = this.#shapeAt(point);
    if (shape || !this.#tool?.pick) this.take(() => (shape ? new ShapeCard(this, shape.key) : null));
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
