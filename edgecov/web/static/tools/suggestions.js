// Asks the gateway where the next few cameras should go, and shows them. It changes nothing.

import { byId, html, setText, svg } from "../dom.js";
import { capital, counted, degrees, length, percent, position, withRounds } from "../format.js";
import { post } from "../gateway.js";
import { along, reach, union, viewRings } from "../map/geometry.js";
import { circle, path } from "../map/overlay.js";

const NUMBER_OFFSET = 18; // pixels

export class Suggestions {
  #added = [];
  #closed = false;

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
    byId("suggestions-go").disabled = false;
    byId("suggestions-ask").requestSubmit();
  }

  overlay(view) {
    const views = this.#added.map(({ view: camera, azimuth }) =>
      path(view, "chosen suggested", viewRings(camera, azimuth), camera, camera.range),
    );
    // Each number stands a little way into its view, since cameras often share a pole.
    const numbers = this.#added.flatMap(({ view: camera, azimuth }, i) => {
      const place = along(camera, azimuth + camera.north, NUMBER_OFFSET / view.scale);
      return [
        circle(view, "corner", camera, 4),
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
    const walls = byId("suggestions-walls");
    const fields = {
      add: byId("suggestions-count").valueAsNumber,
      on_walls: walls.checked && !walls.parentElement.hidden,
    };
    byId("suggestions-go").disabled = true;
    this.#show([], "Looking for the best places…");
    const placed = await post("live/place", fields).catch((error) => ({ added: [], error }));
    if (this.#closed) return;
    byId("suggestions-go").disabled = false;
    this.#show(
      placed.added,
      placed.error
        ? capital(placed.error.message)
        : [verdictOf(placed), ...placed.warnings.map((each) => `${capital(each)}.`)].join(" "),
    );
  }

  #show(added, verdict) {
    this.#added = added;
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
    const where = html("small", {}, `${position(each)}, facing ${degrees(each.azimuth)}`);
    const parts = [
      html("i", {}, String(number)),
      html("b", {}, gained(each.gain)),
      html("span", {}, `to ${percent(each.coverage)}`),
      where,
    ];
    return html(
      "li",
      {},
      html("button", { className: "quiet", onclick: () => this.map.showCamera(each.view) }, ...parts),
    );
  }
}

// On a large site one camera adds less than a tenth of a percent.
const gained = (share) => `+${share >= 0.01 ? (share * 100).toFixed(1) : (share * 100).toPrecision(2)}%`;

function verdictOf(placed) {
  const { added, initial_coverage: before } = placed;
  if (!added.length) return "No new camera would add anything.";
  const [{ range, fov }] = added;
  const cameras = `${counted(added.length, "camera")} of ${length(range)}, ${degrees(fov)}`;
  return `${cameras} would raise coverage from ${percent(before)} to ${withRounds(placed)}.`;
}
