// Draws a region, obstacle or wall corner by corner, and adds it to the site.

import { act, change, done } from "../actions.js";
import { byId, setText, toast } from "../dom.js";
import { capital, counted, sentence } from "../format.js";
import { request } from "../gateway.js";
import { crossesItself, distance, encloses } from "../map/geometry.js";
import { circle, flat, path } from "../map/overlay.js";

const SAME_CORNER = 9; // pixels
const FIELDS = ["draft-name", "draft-weight", "draft-height", "draft-life"];

let unfinished = []; // each comes back when the tool of its kind is taken again, the latest first

export class Draft {
  #corners;
  #sent; // the names that it has gone out under, which the gateway may have though no answer came
  #taken = null; // a name that is in use, and the question about it
  #isOver = false;

  constructor(toolbox, kind) {
    Object.assign(this, { toolbox, kind, role: kind === "region" ? kind : "obstacle", closed: kind !== "wall" });
    const form = byId("draft");
    const { corners = [], sent = [], values = [] } = unfinished.findLast((each) => each.kind === kind) ?? {};
    [this.#corners, this.#sent] = [corners, sent];
    this.#unshelve();
    form.reset();
    values.forEach((value, i) => (byId(FIELDS[i]).value = value));
    form.hidden = false;
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#send();
    };
    setText(byId("draft-title"), `New ${kind}`);
    byId("draft-weighing").hidden = byId("draft-weight").disabled = kind !== "region";
    const hasHeight = kind !== "region" && toolbox.site.summary?.terrain;
    byId("draft-rising").hidden = byId("draft-height").disabled = !hasHeight;
    byId("draft-undo").onclick = () => this.erase();
    byId("draft-close").onclick = () => toolbox.cancel();
    byId("draft-replace").onclick = () => form.reportValidity() && this.#send(this.#taken.name);
    byId("draft-name").oninput = () => this.refresh();
  }

  get isBegun() {
    return this.#corners.length > 0;
  }

  get #missing() {
    return Math.max(0, (this.closed ? 3 : 2) - this.#corners.length);
  }

  tap(point) {
    const hits = (corner) => corner && distance(corner, point) * this.toolbox.map.view.scale < SAME_CORNER;
    if (hits(this.#corners.at(-1)) || (this.closed && hits(this.#corners[0]))) return this.#finish();
    this.#corners.push(point);
    this.toolbox.refresh();
  }

  erase() {
    this.#corners.pop();
    this.toolbox.refresh();
  }

  refresh() {
    const more = this.isBegun ? `${this.#missing} more at least.` : "";
    const hint = this.#missing ? `Place its corners on the map. ${more}` : "Place more corners, or finish.";
    const asks = this.#taken?.name === byId("draft-name").value.trim();
    setText(byId("draft-hint"), asks ? this.#taken.question : [hint, ...this.#surprises()].join(" "));
    byId("draft-hint").classList.toggle("failed", asks);
    byId("draft-finish").hidden = asks;
    byId("draft-replace").hidden = !asks;
    byId("draft-undo").disabled = !this.isBegun;
    byId("draft-finish").disabled = byId("draft-replace").disabled = this.#missing > 0;
  }

  overlay(view) {
    const corners = this.#corners;
    const ahead = this.pointer ? [this.pointer] : [];
    const back = this.closed ? corners.slice(0, 1) : [];
    return [
      path(view, "chosen", this.closed ? [flat([...corners, ...ahead])] : []),
      path(view, "ring", [flat(corners)]),
      path(view, "guide", [flat([...corners.slice(-1), ...ahead, ...back])]),
      ...corners.map((corner) => circle(view, "corner", corner, 5)),
    ];
  }

  cancel() {
    const kept = this.#kept();
    this.#isOver = true;
    if (!this.isBegun) return;
    done(`Discarded the unfinished ${this.kind}.`, () => {
      this.toolbox.putDown();
      unfinished.push(kept);
      this.toolbox.use(this.kind);
      toast(`The ${this.kind} is back.`);
    });
  }

  close() {
    byId("draft").hidden = true;
    if (this.#isOver || !this.isBegun) return;
    unfinished.push(this.#kept());
    toast(`The unfinished ${this.kind} is kept.`, { action: ["Go on", () => this.toolbox.use(this.kind)] });
  }

  #kept() {
    return { kind: this.kind, corners: this.#corners, sent: this.#sent, values: FIELDS.map((id) => byId(id).value) };
  }

  #unshelve() {
    unfinished = unfinished.filter(({ corners }) => corners !== this.#corners);
  }

  /** What it will do that may not be meant. */
  #surprises() {
    const { site } = this.toolbox;
    const rings = this.kind === "obstacle" ? [flat(this.#corners)] : [];
    const under = [...site.cameras.values()].filter((camera) => encloses(rings, camera));
    const who = under.length > 2 ? counted(under.length, "camera") : under.map(({ id }) => id).join(" and ");
    return [
      this.kind === "region" && !site.hasRegions && "With this first region, all other ground stops counting.",
      this.closed && crossesItself(this.#corners) && "It crosses itself, so each of its loops is filled.",
      who && `It covers ${who}. A camera over 2 m inside sees nothing${site.summary.terrain ? ", unless it is higher" : ""}.`,
    ].filter(Boolean);
  }

  #finish() {
    if (!this.#missing) byId("draft").requestSubmit();
  }

  async #send(replacing = null) {
    const [corners, surprises] = [this.#corners.map(({ x, y }) => [x, y]), this.#surprises()];
    const fields = {
      name: byId("draft-name").value.trim(),
      expires_in: Number(byId("draft-life").value) || undefined,
      weight: byId("draft-weight").disabled ? undefined : byId("draft-weight").valueAsNumber,
      height: byId("draft-height").value ? byId("draft-height").valueAsNumber : undefined,
    };
    if (await act(this.#corners, () => this.#add(corners, fields, surprises, replacing))) {
      this.#isOver = true;
      this.#unshelve();
      this.toolbox.putDown(this);
    }
  }

  async #add(corners, fields, surprises, replacing) {
    const { features } = await request("api/get-edits");
    const holder = (name) => features.find((each) => each.role === this.role && each.name === name);
    let name = fields.name || this.#sent.at(-1);
    for (let number = 1; !name; number++) name = !holder(`${this.kind}-${number}`) && `${this.kind}-${number}`;
    const old = !this.#sent.includes(name) && holder(name);
    if (old && name !== replacing) {
      const kind = old.geometry.type.includes("Line") ? "wall" : old.role;
      this.#taken = { name, question: `The ${kind} “${name}” exists. Replace it, or give another name.` };
      this.toolbox.refresh();
      return false;
    }
    const { points } = await request("live/locate", { points: corners });
    const geometry = this.closed
      ? { type: "Polygon", coordinates: [[...points, points[0]]] }
      : { type: "LineString", coordinates: points };
    const renamed = this.#sent.filter((each) => each !== name && holder(each));
    if (!old && !this.#sent.includes(name)) this.#sent.push(name);
    await change(
      [
        ...renamed.map((each) => [`remove-${this.role}`, { name: each }]),
        [`add-${this.role}`, { ...fields, name, geometry }],
      ],
      old ? `Replaced ${name}.` : `${capital(this.kind)} added.`,
      ({ warnings = [] }) => [...surprises, ...warnings.map(sentence)],
    );
  }
}
