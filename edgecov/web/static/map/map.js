// The map on the page. It shows the painter's last picture, moved to fit the present view until the next.

import { TileLoader } from "./tile-loader.js";
import { Viewport } from "./viewport.js";

const GLIDE_MS = 350;
const MOST_PIXEL_RATIO = 2;
const COLOURS = [
  ...["ground", "blind", "hatch", "short", "seen", "toured", "overlap", "edge"],
  ...["obstacle", "wall", "region", "halo"],
  ...["confirmed", "waiting", "turning", "stuck", "lost", "pinned"],
];

const LAYERS = ["background", "relief"];

const dark = matchMedia("(prefers-color-scheme: dark)");
const calm = matchMedia("(prefers-reduced-motion: reduce)");

/** Fires "view" once a frame while the view, the site or a layer changes, and "painted" with each picture. */
export class LiveMap extends EventTarget {
  view = new Viewport();
  tiles = new TileLoader(
    (path, bitmap) => this.#painter.postMessage({ tile: { path, bitmap } }, bitmap ? [bitmap] : []),
    () => this.#invalidate(),
  );
  #painter = new Worker(new URL("painter.js", import.meta.url), { type: "module" });
  #painted = null; // the view of the picture on show
  #painting = false;
  #stale = false;
  #frameAsked = false;
  #glide = null;
  #showingAll = true; // until the user moves it, the view follows the site as it grows

  constructor(surface, site) {
    super();
    this.surface = surface;
    this.site = site;
    this.canvas = surface.querySelector("canvas");
    this.#painter.onmessage = ({ data }) => (data.taken ? this.#tileTaken(data.taken) : this.#show(data));
    for (const query of [dark, calm]) query.addEventListener("change", () => this.#restyle());
    new ResizeObserver(() => this.#resize()).observe(surface);
    this.#resize();
  }

  /** Takes the changes that the site has just had. */
  update(changes) {
    this.#painter.postMessage({ changes });
    const layers = LAYERS.filter((name) => this.site.layers.get(name)?.version).join(" ");
    if (layers !== (this.surface.dataset.layers ?? "")) {
      this.surface.dataset.layers = layers; // the theme has other colours for them
      this.#restyle();
    }
    if (this.#showingAll) this.showAll();
    this.#invalidate();
  }

  pixelOf({ clientX, clientY }) {
    const { left, top } = this.surface.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  moveTo(view) {
    this.view = view;
    this.#glide = null;
    this.#showingAll = false;
    this.#invalidate();
  }

  glideTo(goal) {
    const from = this.view;
    this.moveTo(calm.matches ? goal : from);
    if (!calm.matches) this.#glide = { from, goal, since: performance.now() };
  }

  /** Stops following the site, so that the ground stays under the user's hand. */
  hold() {
    this.#showingAll = false;
  }

  showAll() {
    if (!this.site.box) return;
    const goal = this.view.fitted(this.site.box);
    if (this.#showingAll) this.moveTo(goal);
    else this.glideTo(goal);
    this.#showingAll = true;
  }

  /** Brings a camera to the middle, close enough to see its view. */
  showCamera({ x, y, range }) {
    const closest = Math.min(this.view.width, this.view.height) / range / 3;
    this.glideTo(this.view.with({ x, y, scale: Math.min(closest, Math.max(this.view.scale, closest / 3)) }));
  }

  #resize() {
    this.view = this.view.with({ width: this.surface.clientWidth, height: this.surface.clientHeight });
    if (this.#showingAll) this.showAll();
    this.#restyle();
  }

  #restyle() {
    const style = getComputedStyle(this.surface);
    const palette = Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    for (const name of LAYERS) palette[name] = Number(style.getPropertyValue(`--${name}-strength`));
    const pixelRatio = Math.min(devicePixelRatio, MOST_PIXEL_RATIO);
    this.#painter.postMessage({ look: { palette, pixelRatio, animate: !calm.matches } });
    this.#invalidate();
  }

  #invalidate() {
    this.#stale = true;
    if (this.#frameAsked) return;
    this.#frameAsked = true;
    requestAnimationFrame(() => this.#frame());
  }

  #frame() {
    this.#frameAsked = false;
    if (this.#glide) {
      const { from, goal, since } = this.#glide;
      const share = Math.min(1, (performance.now() - since) / GLIDE_MS);
      this.view = from.toward(goal, 1 - (1 - share) ** 3);
      if (share < 1) this.#invalidate();
      else this.#glide = null;
    }
    if (!this.#painting) {
      [this.#painting, this.#stale] = [true, false];
      this.#painter.postMessage({ view: this.view });
    }
    this.#place();
    this.dispatchEvent(new Event("view"));
  }

  #tileTaken(path) {
    this.tiles.taken(path);
    this.#invalidate();
  }

  #show({ bitmap, view, lacking, moving, took }) {
    this.tiles.want(lacking);
    const { canvas } = this;
    if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) {
      Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
    }
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
    canvas.getContext("bitmaprenderer").transferFromImageBitmap(bitmap);
    [this.#painted, this.#painting] = [new Viewport(view), false];
    this.#place();
    if (moving || this.#stale) this.#invalidate();
    this.dispatchEvent(new CustomEvent("painted", { detail: { took, moving } }));
  }

  #place() {
    if (!this.#painted) return;
    const { x, y } = this.view.toScreen(this.#painted.toPlane({ x: 0, y: 0 }));
    this.canvas.style.transform = `translate(${x}px, ${y}px) scale(${this.view.scale / this.#painted.scale})`;
  }
}
