// The site as the feed describes it. The page and the painter's worker each keep one.

import { overlap, reach, union } from "./map/geometry.js";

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

const STRAY_BEYOND = 4; // times the size of the rest of the site

/** The few cameras that lie far from the rest, and from the regions. */
function straysOf(cameras, regions) {
  const median = (values) => Float64Array.from(values).sort()[values.length >> 1];
  const [x, y] = ["x", "y"].map((axis) => median(cameras.map((camera) => camera[axis])));
  const aways = Float64Array.from(cameras, (camera) => Math.hypot(camera.x - x, camera.y - y));
  const near = aways.toSorted()[Math.ceil(0.8 * cameras.length) - 1];
  const watching = regions ? cameras.filter((camera) => overlap(reach(camera), regions)) : [];
  const most = 2 * watching.length > cameras.length ? watching : cameras.filter((_, i) => aways[i] <= near);
  if (most.length === cameras.length) return [];
  const [west, south, east, north] = union([...most.map(reach), ...(regions ? [regions] : [])]);
  const margin = STRAY_BEYOND * Math.max(east - west, north - south);
  return cameras.filter((each) => !overlap(reach(each), [west - margin, south - margin, east + margin, north + margin]));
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
  strays = []; // cameras that are left out of that
  shapeChanges = 0;
  typicalRange = 0;
  hasRegions = false;
  regionsCounting = 0;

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
    if (changed.has("shapes")) this.shapeChanges++;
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
    this.regionsCounting = regions.filter(({ counts }) => counts).length;
    this.typicalRange = Float64Array.from(cameras, ({ range }) => range).sort()[cameras.length >> 1] ?? 0;
    this.strays = straysOf(cameras, union(boxes(regions)));
    const strays = new Set(this.strays);
    // Buildings often run far past the site, so they set the extent only when there is nothing else.
    const extents = cameras.filter((camera) => !strays.has(camera)).map((camera) =>
      reach({ ...camera, range: this.hasRegions ? camera.range / 4 : camera.farthest }),
    );
    this.box = union([...extents, ...boxes(regions)]) ?? union(boxes(shapes));
  }
}
