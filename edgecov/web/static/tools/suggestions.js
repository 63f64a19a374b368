// Asks the gateway where the next few cameras should go, and shows them. It changes nothing.

import { byId, html, setText, svg } from "../dom.js";
import { counted, degrees, length, percent, position, sentence, withRounds } from "../format.js";
import { post } from "../gateway.js";
import { along, distance, reach, union, viewRings } from "../map/geometry.js";
import { circle, path } from "../map/overlay.js";

const NUMBER_OFFSET = 18; // pixels
const OUTDATED = "The site has changed since these were found. Find them again.";
const NOTICEABLE = 0.002; // of coverage

// Each number stands a little way into its view, since cameras often share a pole.
const numberAt = ({ view: camera, azimuth }, view) =>
  along(camera, azimuth + camera.north, NUMBER_OFFSET / view.scale);

// They add to the plan, so a look or a turn that is under way does not outdate them.
function stateOf({ shapeChanges, cameras, summary: { status } }) {
  const pins = [...cameras.values()].reduce((sum, { pin }) => sum + (pin === null ? 0 : pin + 1), 0);
  return [shapeChanges, status.nodes, pins, status.planned_coverage];
}

/** Advice on a flag is for the command line. */
const withoutFlags = (text) => sentence(text.replace(/; [^;]* --[a-z].*/, ""));


export class Suggestions {
  #added = [];
  #closed = false;
  #isAsking = false;
  #foundFor = null; // the state of the site that the verdict is about

  constructor(toolbox) {
    const { map, site } = toolbox;
    Object.assign(this, { toolbox, map });
    byId("suggestions").hidden = false;
    byId("suggestions-close").onclick = () => toolbox.putDown();
    byId("suggestions-walls").parentElement.hidden = ![...site.shapes.values()].some(
      ({ role, rings }) => role === "obstacle" && rings.length,
    );
    byId("suggestions-ask").onsubmit = (event) => {
      event.preventDefault();
      this.#ask();
    };
    const kinds = [
      ...(site.summary?.status.nodes ? [["like", "Like those here"]] : []),
      ...(site.summary?.types ?? []).map((name) => [`type ${name}`, name]),
      ["own", "By range and view"],
    ];
    const select = byId("suggestions-kind");
    select.replaceChildren(...kinds.map(([value, label]) => html("option", { value }, label)));
    select.onchange = () => this.refresh();
    this.#show([], "Say what kind of camera to add.");
    this.refresh();
    if (site.summary?.status.nodes) this.find();
  }

  find() {
    if (!this.#isAsking) byId("suggestions-ask").requestSubmit();
  }

  pick(point, pixels) {
    const { view } = this.map;
    const away = (each) => Math.min(...[each.view, numberAt(each, view)].map((at) => distance(at, point)));
    const [hit] = this.#added.filter((each) => away(each) * view.scale < pixels).sort((a, b) => away(a) - away(b));
    if (hit) byId("suggestions-list").querySelectorAll("button")[this.#added.indexOf(hit)].click();
    return Boolean(hit);
  }

  refresh() {
    const { site } = this.map;
    const offer = (name, wanted) => {
      const input = byId(`suggestions-${name}`);
      input.parentElement.hidden = input.disabled = !wanted;
    };
    for (const name of ["range", "fov"]) offer(name, byId("suggestions-kind").value === "own");
    offer("height", site.summary?.terrain);
    byId("suggestions-go").disabled = this.#isAsking;
    if (this.#foundFor && stateOf(site).some((now, i) => Math.abs(now - this.#foundFor[i]) > NOTICEABLE)) {
      setText(byId("suggestions-verdict"), OUTDATED);
      byId("suggestions").classList.add("outdated");
    }
  }

  overlay(view) {
    const views = this.#added.flatMap((each) =>
      each.stops.map(([camera, azimuth]) =>
        path(view, "chosen suggested", viewRings(camera, azimuth), camera, camera.range),
      ),
    );
    const numbers = this.#added.flatMap((each, i) => {
      const place = numberAt(each, view);
      return [
        circle(view, "corner", each.view, 4),
        circle(view, "badge", place, 10),
        svg("text", { class: "number", ...view.toScreen(place), dy: 4 }, String(i + 1)),
      ];
    });
    return [...views, ...numbers];
  }

  close() {
    this.#closed = true;
    byId("suggestions").hidden = true;
  }

  async #ask() {
    const [{ site }, walls] = [this.map, byId("suggestions-walls")];
    if (!site.regionsCounting && (site.hasRegions || !site.summary?.status.nodes))
      return this.#show([], "No ground counts now. Draw a region to watch, or give the gateway a map.");
    const given = (input) => (input.disabled || !input.value ? undefined : input.valueAsNumber);
    const fields = {
      type: byId("suggestions-kind").value.match(/^type (.*)/s)?.[1],
      ...Object.fromEntries(["range", "fov", "height"].map((name) => [name, given(byId(`suggestions-${name}`))])),
      add: byId("suggestions-count").valueAsNumber,
      on_walls: walls.checked && !walls.parentElement.hidden,
    };
    this.#isAsking = true;
    this.#show([], "Looking for the best places…");
    this.refresh();
    const state = stateOf(site);
    const placed = await post("live/place", fields).catch((error) => ({ added: [], error }));
    if (this.#closed) return;
    this.#isAsking = false;
    const verdict = placed.error ? [placed.error.message] : [verdictOf(placed), ...placed.warnings];
    this.#show(placed.added, verdict.map(withoutFlags).join(" "));
    this.#foundFor = placed.error ? null : state;
    this.refresh();
  }

  #show(added, verdict) {
    [this.#added, this.#foundFor] = [added, null];
    byId("suggestions").classList.remove("outdated");
    setText(byId("suggestions-verdict"), verdict);
    byId("suggestions-list").replaceChildren(...added.map((each, i) => this.#line(each, i + 1)));
    if (added.length) this.#bringIntoSight(union(added.map(({ view }) => reach(view))));
    this.toolbox.redraw();
  }

  /** Clear of the card, where that lies over the map. */
  #bringIntoSight(box) {
    const { map } = this;
    const [card, surface] = [byId("suggestions"), map.surface].map((each) => each.getBoundingClientRect());
    const covered = card.top < surface.bottom - 1 && card.left > surface.left ? surface.right - card.left : 0;
    const { x, y, scale } = map.view
      .with({ width: map.view.width - covered })
      .fitted(union([box, map.site.box ?? box]));
    map.glideTo(map.view.with({ x, y, scale }).panned(-covered / 2, 0));
  }

  #line(each, number) {
    const facing = each.stops.map(([, azimuth]) => degrees(azimuth)).join(", ");
    const mast = this.map.site.summary.terrain ? `, ${length(each.height)} high, tilt ${degrees(each.tilt)}` : "";
    const lens = html("small", {}, `${length(each.range)}, ${degrees(each.fov)} wide${mast}`);
    const where = html("small", {}, `${position(each)}, facing ${facing}`);
    const onclick = ({ currentTarget }) => {
      currentTarget.focus();
      this.map.showCamera(each.view);
    };
    const parts = [
      html("i", {}, String(number)),
      html("b", {}, gained(each.gain)),
      html("span", {}, `to ${percent(each.coverage)}`),
      lens,
      where,
    ];
    return html("li", {}, html("button", { className: "quiet", onclick }, ...parts));
  }
}

// On a large site one camera adds less than a tenth of a percent.
const gained = (share) => `+${share >= 0.01 ? (share * 100).toFixed(1) : (share * 100).toPrecision(2)}%`;

function verdictOf(placed) {
  const { added, initial_coverage: before } = placed;
  if (!added.length) return "No new camera would add anything.";
  const cameras = counted(added.length, "camera");
  return `${cameras} would raise coverage from ${percent(before)} to ${withRounds(placed)}.`;
}
