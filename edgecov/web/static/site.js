// The site as the feed describes it. The page and the painter's worker each keep one.

import { reach, union } from "./map/geometry.js";

const TABLES = ["cameras", "tours", "shapes", "layers", "looks", "events", "history"];
const NO_POSE = { state: "waiting", azimuth: null, target: null, pin: null };

const viewOf = ([x, y, range, fov, north, horizon, farthest]) => ({
  ...{ x, y, range, fov },
  ...{ north, horizon, farthest },
});

function boxOf(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const line of lines) {
    line.forEach((value, i) => {
      box[i % 2] = Math.min(box[i % 2], value);
      box[2 + (i % 2)] = Math.max(box[2 + (i % 2)], value);
    });
  }
  return box;
}

export class Site {
  summary = null;
  cameras = new Map();
  tours = new Map();
  shapes = new Map();
  layers = new Map();
  looks = new Map();
  events = new Map();
  history = new Map();
  box = null; // round all that is worth showing
  typicalRange = 0;
  hasRegions = false;

  /** Takes an answer from the feed, and returns the names of the tables that changed. */
  apply({ reset, rows }) {
    const changed = new Set(reset ? ["poses", ...TABLES] : []);
    if (reset) for (const table of TABLES) this[table].clear();
    for (const [table, key, row] of rows) {
      changed.add(table);
      if (table === "summary") this.summary = row;
      else if (row === null) this[table]?.delete(key);
      else this.#set(table, key, row);
    }
    if (changed.has("cameras") || changed.has("shapes")) this.#measure();
    return changed;
  }

  /** What a camera sees in turn: pairs of a view and its azimuth. One that holds still has only `azimuth`. */
  stopsOf(camera, azimuth = camera.azimuth) {
    return this.tours.get(camera.id)?.map((stop) => [stop.own ?? camera, stop.azimuth]) ?? [[camera, azimuth]];
  }

  #set(table, key, row) {
    if (table === "cameras") {
      Object.assign(this.#camera(key), viewOf(row));
    } else if (table === "tours") {
      const stops = row.map(([azimuth, own]) => ({ azimuth, own: own && viewOf(own) }));
      this.tours.set(key, stops);
    } else if (table === "poses") {
      const [state, azimuth, target, pin] = row;
      Object.assign(this.#camera(key), { state, azimuth, target, pin });
    } else if (table === "shapes") {
      const box = boxOf([...row.rings, ...row.lines]);
      this.shapes.set(key, { ...row, key, box, counts: row.active && row.weight > 0 });
    } else {
      this[table].set(key, row);
    }
  }

  #camera(id) {
    if (!this.cameras.has(id)) this.cameras.set(id, { id, ...NO_POSE });
    return this.cameras.get(id);
  }

  #measure() {
    const [cameras, shapes] = [[...this.cameras.values()], [...this.shapes.values()]];
    const regions = shapes.filter(({ role }) => role === "region");
    const boxes = (some) => some.map(({ box }) => box);
    this.hasRegions = regions.length > 0;
    this.typicalRange = Float64Array.from(cameras, ({ range }) => range).sort()[cameras.length >> 1] ?? 0;
    // Buildings often run far past the site, so they set the extent only when there is nothing else.
    const extents = cameras.map((camera) =>
      reach({ ...camera, range: this.hasRegions ? camera.range / 4 : camera.farthest }),
    );
    this.box = union([...extents, ...boxes(regions)]) ?? union(boxes(shapes));
  }
}
