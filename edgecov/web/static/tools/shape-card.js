// The selected region or obstacle: its facts, and deleting it.

import { byId, setText, showFacts, toast } from "../dom.js";
import { capital, duration, kindOf, length } from "../format.js";
import { path } from "../map/overlay.js";
import { removeShape } from "../panel/lists.js";

export class ShapeCard {
  constructor(toolbox, key) {
    Object.assign(this, { toolbox, key });
    byId("shape").hidden = false;
    byId("shape-close").onclick = () => toolbox.putDown();
    byId("shape-delete").onclick = () => this.erase();
  }

  get anchor() {
    const [west, south, east, north] = this.#shape?.box ?? [0, 0, 0, 0];
    return { x: (west + east) / 2, y: (south + north) / 2 };
  }

  erase() {
    if (this.#shape?.removable) removeShape(this.#shape, this.toolbox.site);
    else toast("That is part of the map file, and is changed there.");
  }

  get #shape() {
    return this.toolbox.site.shapes.get(this.key);
  }

  refresh() {
    const shape = this.#shape;
    if (!shape) return this.toolbox.putDown(this);
    const left = this.toolbox.site.summary.expiries[this.key];
    setText(byId("shape-name"), shape.name || capital(kindOf(shape)));
    showFacts(byId("shape-facts"), {
      Kind: kindOf(shape),
      Source: shape.removable ? "added" : "map file",
      Weight: shape.weight === 0 ? "0, so it does not count" : shape.weight?.toString(),
      "Views needed": shape.views?.toString(),
      [shape.role === "region" ? "Seen at a height of" : "Height"]:
        shape.height !== null && length(shape.height),
      Hours: shape.when && `${shape.when}${shape.active ? "" : " (off now)"}`,
      Expires: left !== undefined && `in ${duration(left)}`,
    });
    byId("shape-delete").parentElement.hidden = !shape.removable;
  }

  overlay(view) {
    const { rings = [], lines = [] } = this.#shape ?? {};
    return [path(view, "chosen", rings), path(view, "ring", [...rings, ...lines])];
  }

  close() {
    byId("shape").hidden = true;
  }
}
