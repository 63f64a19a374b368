// Paints one picture of the site. It touches no DOM, since it runs in the painter's worker.

import { along, overlap, reach } from "./geometry.js";
import { MARKS, MARK_SIZE, UNSEEN_BELOW } from "./marks.js";
import { Shortfall } from "./shortfall.js";
import { drawView, fillTour, outline } from "./trace.js";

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
  #shortfall = new Shortfall();

  constructor(palette, pixelRatio) {
    this.palette = palette;
    this.pixelRatio = pixelRatio;
    this.canvas = new OffscreenCanvas(1, 1);
    this.pen = this.canvas.getContext("2d", { alpha: false });
    this.hatch = this.#makeHatch(palette.blind, palette.hatch, 1);
    this.shortHatch = this.#makeHatch("transparent", palette.short, 2);
  }

  /** `shown(camera)` gives the azimuth to draw, or null for a camera that sees nothing. Gives the bitmap, and the tiles that it lacked. */
  paint(site, layers, view, shown) {
    const { canvas, pen, pixelRatio } = this;
    const [width, height] = [view.width, view.height].map((side) =>
      Math.max(1, Math.round(side * pixelRatio)),
    );
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(pixelRatio, 0, 0, pixelRatio, 0, 0);
    pen.lineJoin = pen.lineCap = "round";
    this.view = view;

    const { box } = view;
    const cameras = [...site.cameras.values()].filter(({ x, y, farthest }) =>
      overlap(box, reach({ x, y, range: farthest })),
    );
    const shapes = [...site.shapes.values()].filter((shape) => overlap(box, shape.box));
    const regions = shapes.filter((shape) => shape.role === "region");
    const obstacles = shapes.filter((shape) => shape.role === "obstacle");

    pen.fillStyle = this.palette.ground;
    pen.fillRect(0, 0, view.width + 1, view.height + 1);
    this.#paintWanted(regions, site.hasRegions ? [] : cameras.filter((camera) => camera.state !== "lost"));
    const seeing = cameras.filter((camera) => shown(camera) !== null);
    const tours = seeing.filter(({ id }) => site.tours.has(id)).map((camera) => site.stopsOf(camera));
    const still = seeing.filter(({ id }) => !site.tours.has(id));
    this.#paintTours(tours);
    this.#paintViews(still, shown);
    this.#paintShortfall(regions, still, shown, tours);
    this.#paintObstacles(obstacles);
    // The layers are blended over the flat colours, which tints them evenly however many views overlap.
    const lacking = [
      ...this.#paintLayer(layers.get("background"), null),
      ...this.#paintLayer(site.box && layers.get("relief"), site.box),
    ];
    this.#paintRegionEdges(regions);
    this.#paintTargets(cameras);
    this.#paintMarks(cameras, site.typicalRange);
    this.#paintNames(regions);
    return { bitmap: canvas.transferToImageBitmap(), lacking };
  }

  #makeHatch(ground, lines, width) {
    const side = Math.round(7 * this.pixelRatio);
    const tile = new OffscreenCanvas(side, side);
    const pen = tile.getContext("2d");
    pen.fillStyle = ground;
    pen.fillRect(0, 0, side, side);
    pen.strokeStyle = lines;
    pen.lineWidth = width * this.pixelRatio;
    for (const shift of [-side, 0, side]) {
      pen.moveTo(shift - side, 2 * side);
      pen.lineTo(shift + 2 * side, -side);
    }
    pen.stroke();
    const hatch = this.pen.createPattern(tile, "repeat");
    hatch.setTransform(new DOMMatrix().scale(1 / this.pixelRatio));
    return hatch;
  }

  #outline(lines) {
    outline(this.pen, this.view, lines);
  }

  /** Hatches all the ground that counts. What the views leave showing is blind. */
  #paintWanted(regions, cameras) {
    const { pen } = this;
    pen.fillStyle = this.hatch;
    for (const region of regions.filter(({ counts }) => counts)) {
      this.#outline(region.rings);
      pen.fill("evenodd");
    }
    for (const camera of cameras)
      drawView(pen, this.view, { ...camera, range: camera.farthest, horizon: null, fov: 360 }, 0);
  }

  #paintLayer(tiles, box) {
    if (!tiles) return [];
    const { pen } = this;
    pen.save();
    pen.resetTransform();
    pen.globalAlpha = this.palette[tiles.name];
    const lacking = tiles.draw(pen, this.view, this.pixelRatio, box);
    pen.restore();
    return lacking;
  }

  /** Paler than the views that hold still, and under them: this ground is seen only once a round. */
  #paintTours(tours) {
    const { pen, view, palette } = this;
    const each = (edge) => {
      for (const stops of tours)
        for (const [camera, azimuth] of stops) drawView(pen, view, camera, azimuth, edge(camera), stops.length);
    };
    pen.fillStyle = palette.toured;
    each(() => 0);
    if (tours.flat().length > MOST_OUTLINES) return;
    Object.assign(pen, { fillStyle: "transparent", strokeStyle: palette.edge });
    each(({ range }) => (range * view.scale >= OUTLINED_FROM ? 0.5 : 0));
  }

  #paintViews(seeing, shown) {
    const { pen, view, palette } = this;
    pen.fillStyle = palette.seen;
    for (const camera of seeing) drawView(pen, view, camera, shown(camera));
    if (seeing.length > MOST_OUTLINES) return;
    Object.assign(pen, { fillStyle: palette.overlap, strokeStyle: palette.edge });
    for (const camera of seeing) {
      drawView(pen, view, camera, shown(camera), camera.range * view.scale >= OUTLINED_FROM ? 0.75 : 0);
    }
  }

  #paintShortfall(regions, seeing, shown, tours) {
    const { view } = this;
    const fillRegion = (pen, { rings }) => {
      outline(pen, view, rings);
      pen.fill("evenodd");
    };
    const fillViews = (pen, box) => {
      for (const camera of seeing)
        if (overlap(box, reach(camera))) drawView(pen, view, camera, shown(camera));
      for (const stops of tours) fillTour(pen, view, stops);
    };
    const stencil = this.#shortfall.find(
      view,
      regions.filter(({ counts }) => counts),
      fillRegion,
      fillViews,
    );
    if (!stencil) return;
    const { pen, x, y } = stencil;
    Object.assign(pen, { globalCompositeOperation: "source-in", fillStyle: this.shortHatch });
    pen.fillRect(0, 0, view.width + 1, view.height + 1);
    this.pen.drawImage(pen.canvas, x, y);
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
