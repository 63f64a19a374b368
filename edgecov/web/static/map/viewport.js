// Which part of the plane is on the screen.

const LEAST_SCALE = 1e-6;
const MOST_SCALE = 400;

const clampScale = (scale) => Math.min(MOST_SCALE, Math.max(LEAST_SCALE, scale));

/** Immutable. `x`, `y` is the centre in metres; `scale` is CSS pixels per metre. */
export class Viewport {
  constructor({ x = 0, y = 0, scale = 1, width = 1, height = 1 } = {}) {
    Object.assign(this, { x, y, scale: clampScale(scale), width, height });
  }

  with(changes) {
    return new Viewport({ ...this, ...changes });
  }

  toScreen({ x, y }) {
    return { x: this.width / 2 + (x - this.x) * this.scale, y: this.height / 2 - (y - this.y) * this.scale };
  }

  toPlane({ x, y }) {
    return { x: this.x + (x - this.width / 2) / this.scale, y: this.y - (y - this.height / 2) / this.scale };
  }

  get box() {
    const [across, up] = [this.width / 2 / this.scale, this.height / 2 / this.scale];
    return [this.x - across, this.y - up, this.x + across, this.y + up];
  }

  panned(right, down) {
    return this.with({ x: this.x - right / this.scale, y: this.y + down / this.scale });
  }

  /** Zoomed so that the ground under the pixel `about` stays there. */
  zoomed(factor, about = { x: this.width / 2, y: this.height / 2 }) {
    const zoomed = this.with({ scale: this.scale * factor });
    const moved = zoomed.toScreen(this.toPlane(about));
    return zoomed.panned(about.x - moved.x, about.y - moved.y);
  }

  /** Showing all of a box, clear of the controls along the top and bottom edges. */
  fitted([west, south, east, north]) {
    const width = this.width * 0.9;
    const height = Math.max(this.height - 130, this.height * 0.7);
    const scale = Math.min(width / (east - west), height / (north - south));
    return this.with({ x: (west + east) / 2, y: (south + north) / 2, scale });
  }

  /** Part of the way to another view, along a path on which a long zoom keeps its goal in sight. */
  toward(goal, share) {
    const scale = this.scale * (goal.scale / this.scale) ** share;
    const span = 1 / goal.scale - 1 / this.scale;
    const moved = Math.abs(span * this.scale) < 1e-6 ? share : (1 / scale - 1 / this.scale) / span;
    return this.with({ x: this.x + (goal.x - this.x) * moved, y: this.y + (goal.y - this.y) * moved, scale });
  }
}
