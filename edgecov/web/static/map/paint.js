// Paints one picture of the site. It touches no DOM, since it runs in the painter's worker.

import { RADIANS, along, overlap, reach, viewRings } from "./geometry.js";
import { MARKS, MARK_SIZE, UNSEEN_BELOW } from "./marks.js";

const OUTLINED_FROM = 14; // pixels of range below which a view's outline is only noise
const MOST_OUTLINES = 1500;

function topLeftOf(ring) {
  let best = 0;
  const score = (i) => 4 * ring[i + 1] - ring[i];
  for (let i = 2; i < ring.length; i += 2) if (score(i) > score(best)) best = i;
  return { x: ring[best], y: ring[best + 1] };
}

export class Picture {
  #sprites = new Map();

  constructor(palette, pixelRatio) {
    this.palette = palette;
    this.pixelRatio = pixelRatio;
    this.canvas = new OffscreenCanvas(1, 1);
    this.pen = this.canvas.getContext("2d", { alpha: false });
    this.hatch = this.#makeHatch();
  }

  /** `shown(camera)` gives the azimuth to draw, or null for a camera that sees nothing. */
  paint(site, view, shown) {
    const { canvas, pen, pixelRatio } = this;
    const [width, height] = [view.width, view.height].map((side) =>
      Math.max(1, Math.round(side * pixelRatio)),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
    pen.lineJoin = pen.lineCap = "round";
    this.view = view;

    const { box } = view;
    const cameras = [...site.cameras.values()].filter((camera) => overlap(box, reach(camera)));
    const shapes = [...site.shapes.values()].filter((shape) => overlap(box, shape.box));
    const regions = shapes.filter((shape) => shape.role === "region");
    const obstacles = shapes.filter((shape) => shape.role === "obstacle");

    pen.fillStyle = this.palette.ground;
    pen.fillRect(0, 0, view.width + 1, view.height + 1);
    this.#paintWanted(regions, site.hasRegions ? [] : cameras.filter((camera) => camera.state !== "lost"));
    this.#paintViews(cameras, shown);
    this.#paintObstacles(obstacles);
    this.#paintRegionEdges(regions);
    this.#paintTargets(cameras);
    this.#paintMarks(cameras, site.typicalRange);
    this.#paintNames(regions);
    return canvas.transferToImageBitmap();
  }

  #makeHatch() {
    const side = Math.round(7 * this.pixelRatio);
    const tile = new OffscreenCanvas(side, side);
    const pen = tile.getContext("2d");
    pen.fillStyle = this.palette.blind;
    pen.fillRect(0, 0, side, side);
    pen.strokeStyle = this.palette.hatch;
    pen.lineWidth = this.pixelRatio;
    for (const shift of [-side, 0, side]) {
      pen.moveTo(shift - side, 2 * side);
      pen.lineTo(shift + 2 * side, -side);
    }
    pen.stroke();
    const hatch = this.pen.createPattern(tile, "repeat");
    hatch.setTransform(new DOMMatrix().scale(1 / this.pixelRatio));
    return hatch;
  }

  // Canvas paths are single precision, too coarse for metres far from the origin: go to pixels first.
  #trace(lines, origin = { x: 0, y: 0 }, unit = 1) {
    const { pen } = this;
    const { x, y } = this.view.toScreen(origin);
    const scale = unit * this.view.scale;
    for (const line of lines) {
      pen.moveTo(x + line[0] * scale, y - line[1] * scale);
      for (let i = 2; i < line.length; i += 2) pen.lineTo(x + line[i] * scale, y - line[i + 1] * scale);
    }
  }

  #outline(lines) {
    this.pen.beginPath();
    this.#trace(lines);
  }

  #outlineView(camera, azimuth, fov) {
    const { pen } = this;
    pen.beginPath();
    if (camera.horizon) {
      this.#trace(viewRings(camera, azimuth, fov), camera, camera.range);
    } else {
      const { x, y } = this.view.toScreen(camera);
      const start = (azimuth + camera.north - fov / 2 - 90) * RADIANS;
      if (fov < 360) pen.moveTo(x, y);
      pen.arc(x, y, camera.range * this.view.scale, start, start + fov * RADIANS);
    }
    pen.closePath();
  }

  /** Hatches all the ground that counts. What the views leave showing is blind. */
  #paintWanted(regions, cameras) {
    const { pen } = this;
    pen.fillStyle = this.hatch;
    for (const region of regions.filter(({ counts }) => counts)) {
      this.#outline(region.rings);
      pen.fill("evenodd");
    }
    for (const camera of cameras) {
      this.#outlineView({ ...camera, horizon: null }, 0, 360);
      pen.fill();
    }
  }

  #paintViews(cameras, shown) {
    const { pen, palette } = this;
    const seeing = cameras.filter((camera) => shown(camera) !== null);
    pen.fillStyle = palette.seen;
    for (const camera of seeing) {
      this.#outlineView(camera, shown(camera), camera.fov);
      pen.fill();
    }
    if (seeing.length > MOST_OUTLINES) return;
    pen.fillStyle = palette.overlap;
    pen.strokeStyle = palette.edge;
    pen.lineWidth = 0.75;
    for (const camera of seeing) {
      this.#outlineView(camera, shown(camera), camera.fov);
      pen.fill();
      if (camera.range * this.view.scale >= OUTLINED_FROM) pen.stroke();
    }
  }

  #paintObstacles(obstacles) {
    const { pen, palette } = this;
    pen.fillStyle = palette.obstacle;
    pen.strokeStyle = palette.wall;
    for (const { rings, lines } of obstacles) {
      this.#outline(rings.length ? rings : lines);
      if (rings.length) pen.fill("evenodd");
      pen.lineWidth = rings.length ? 0.75 : 3;
      pen.stroke();
    }
  }

  #paintRegionEdges(regions) {
    const { pen, palette } = this;
    pen.strokeStyle = palette.region;
    pen.lineWidth = 1.5;
    for (const region of regions) {
      pen.setLineDash(region.counts ? [] : [2, 5]);
      this.#outline(region.rings);
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  /** A pointer from each camera that is off its target toward that target. */
  #paintTargets(cameras) {
    const { pen, view } = this;
    pen.lineWidth = 1.5;
    for (const camera of cameras) {
      const { state, target, range } = camera;
      if (target === null || range * view.scale < OUTLINED_FROM) continue;
      if (state !== "turning" && state !== "stuck") continue;
      const tip = along(camera, target + camera.north, range * 0.55);
      pen.strokeStyle = this.palette[state];
      this.#outline([[camera.x, camera.y, tip.x, tip.y]]);
      pen.stroke();
    }
  }

  #sprite(mark, pixels) {
    const key = `${mark} ${pixels}`;
    if (!this.#sprites.has(key)) {
      const sprite = new OffscreenCanvas(pixels, pixels);
      const pen = sprite.getContext("2d");
      const path = new Path2D(MARKS[mark]);
      pen.setTransform(pixels / MARK_SIZE, 0, 0, pixels / MARK_SIZE, pixels / 2, pixels / 2);
      Object.assign(pen, { strokeStyle: this.palette.halo, fillStyle: this.palette[mark], lineWidth: 2.6 });
      pen.lineJoin = "round";
      pen.stroke(path);
      pen.fill(path, "evenodd");
      this.#sprites.set(key, sprite.transferToImageBitmap());
    }
    return this.#sprites.get(key);
  }

  #paintMarks(cameras, typicalRange) {
    const { pen, view, pixelRatio } = this;
    const depth = typicalRange * view.scale;
    const usual = depth < UNSEEN_BELOW ? MARK_SIZE : Math.max(5, Math.min(MARK_SIZE, depth / 3));
    const stamp = (marked, mark, size) => {
      const pixels = Math.round(size * pixelRatio);
      const sprite = this.#sprite(mark, pixels);
      for (const camera of marked) {
        const { x, y } = view.toScreen(camera);
        pen.drawImage(
          sprite,
          Math.round(x * pixelRatio - pixels / 2),
          Math.round(y * pixelRatio - pixels / 2),
        );
      }
    };
    const inState = (wanted) => cameras.filter(({ state }) => state === wanted);
    const notable = Math.max(usual, 14); // the few that need attention stay legible at any zoom
    pen.save();
    pen.resetTransform();
    stamp(inState("confirmed"), "confirmed", usual);
    stamp(inState("waiting"), "waiting", usual);
    stamp(inState("turning"), "turning", usual);
    stamp(inState("lost"), "lost", notable);
    stamp(inState("stuck"), "stuck", notable);
    stamp(
      cameras.filter(({ pin }) => pin !== null),
      "pinned",
      notable,
    );
    pen.restore();
  }

  #paintNames(regions) {
    const { pen, view, palette } = this;
    pen.font = "600 12px sans-serif";
    Object.assign(pen, { fillStyle: palette.region, strokeStyle: palette.halo, lineWidth: 4 });
    const taken = [];
    for (const { name, box, rings } of regions) {
      const { width } = pen.measureText(name);
      const { x, y } = view.toScreen(topLeftOf(rings[0]));
      const place = [x, y - 18, x + width, y - 4];
      if (width > (box[2] - box[0]) * view.scale * 2.5 || taken.some((other) => overlap(other, place)))
        continue;
      taken.push(place);
      pen.strokeText(name, x, y - 6);
      pen.fillText(name, x, y - 6);
    }
  }
}
