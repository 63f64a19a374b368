// Aims cameras at a tap. A further tap moves the same look.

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
    byId("look-end").onclick = () => removeLook(this.#look);
    byId("look-how").onsubmit = (event) => event.preventDefault();
  }

  get #look() {
    return this.toolbox.site.looks.get(this.#name);
  }

  tap(point) {
    if (byId("look-how").reportValidity()) act(`look ${point.x} ${point.y}`, () => this.#ask(point));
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

  async #ask({ x, y }) {
    try {
      const { points, fields } = await request("live/locate", { points: [[x, y]] });
      // A name of its own, since one that the gateway made up may later be another's.
      this.#name ??= `map-${Math.random().toString(36).slice(2, 6)}`;
      const look = {
        ...Object.fromEntries(fields.map((field, axis) => [field, points[0][axis]])),
        name: this.#name,
        cameras: byId("look-count").valueAsNumber,
        radius: byId("look-radius").valueAsNumber,
        expires_in: Number(byId("look-life").value),
      };
      await change([["look", look]], () => "Looking there.");
      this.#refusal = null;
    } catch (error) {
      this.#refusal = sentence(error.message);
    }
    this.toolbox.refresh();
  }
}
