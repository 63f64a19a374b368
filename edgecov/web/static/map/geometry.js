// Plane geometry in metres, x east and y north. A ring or line is a flat array [x0, y0, x1, y1, ...].

export const RADIANS = Math.PI / 180;

export const wrap = (degrees) => ((degrees % 360) + 360) % 360;

/** The signed turn from one bearing to another, by the shorter way. */
export const turnBetween = (from, to) => wrap(to - from + 180) - 180;

export const bearingTo = (from, to) => wrap(Math.atan2(to.x - from.x, to.y - from.y) / RADIANS);

export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export function along(from, bearing, length) {
  const angle = bearing * RADIANS;
  return { x: from.x + length * Math.sin(angle), y: from.y + length * Math.cos(angle) };
}

/** The box [west, south, east, north] round some boxes, or null if there are none. */
export function union(boxes) {
  let all = null;
  for (const box of boxes) {
    all ??= [...box];
    for (const side of [0, 1]) all[side] = Math.min(all[side], box[side]);
    for (const side of [2, 3]) all[side] = Math.max(all[side], box[side]);
  }
  return all;
}

export const reach = ({ x, y, range }) => [x - range, y - range, x + range, y + range];

export const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

export function nearest(items, point, within = Infinity) {
  let best = null;
  for (const item of items) {
    const away = distance(item, point);
    if (away <= within) [best, within] = [item, away];
  }
  return best;
}

/** Whether the point is inside the rings, by the even-odd rule. */
export function encloses(rings, { x, y }) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
      const [ax, ay, bx, by] = [ring[j], ring[j + 1], ring[i], ring[i + 1]];
      if (ay > y !== by > y && x < ax + ((y - ay) / (by - ay)) * (bx - ax)) inside = !inside;
    }
  }
  return inside;
}

/** Of an outline that closes on its first corner. */
export function crossesItself(corners) {
  const sides = corners.map((corner, i) => [corner, corners[(i + 1) % corners.length]]);
  const sideOf = ([a, b], { x, y }) => (b.x - a.x) * (y - a.y) - (b.y - a.y) * (x - a.x);
  const parts = (line, [a, b]) => sideOf(line, a) * sideOf(line, b) < 0;
  return sides.some((one) => sides.some((other) => parts(one, other) && parts(other, one)));
}

export function distanceToLines(lines, { x, y }) {
  let least = Infinity;
  for (const line of lines) {
    for (let i = 2; i < line.length; i += 2) {
      const [ax, ay] = [line[i - 2], line[i - 1]];
      const [dx, dy] = [line[i] - ax, line[i + 1] - ay];
      const share = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1)));
      least = Math.min(least, Math.hypot(ax + share * dx - x, ay + share * dy - y));
    }
  }
  return least;
}

/** The part of a ring that lies within half a turn clockwise of a bearing from the origin. */
function clockwiseOf(ring, bearing) {
  const [nx, ny] = [Math.cos(bearing * RADIANS), -Math.sin(bearing * RADIANS)];
  const kept = [];
  for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
    const before = nx * ring[j] + ny * ring[j + 1];
    const after = nx * ring[i] + ny * ring[i + 1];
    if (before >= 0 !== after >= 0) {
      const share = before / (before - after);
      kept.push(ring[j] + share * (ring[i] - ring[j]), ring[j + 1] + share * (ring[i + 1] - ring[j + 1]));
    }
    if (after >= 0) kept.push(ring[i], ring[i + 1]);
  }
  return kept;
}

const CIRCLE = Array.from({ length: 72 }, (_, i) => along({ x: 0, y: 0 }, -5 * i, 1)).flatMap((p) => [
  p.x,
  p.y,
]);

/** The rings of what a camera sees at an azimuth, about the camera and in units of its range. */
export function viewRings(camera, azimuth, fov = camera.fov) {
  const horizon = camera.horizon ?? [CIRCLE];
  if (fov >= 360) return horizon;
  // Two half-planes can only cut out a wedge of up to half a turn, so a wider one is made of two.
  const pieces = fov > 180 ? 2 : 1;
  const width = fov / pieces;
  const rings = [];
  for (let piece = 0; piece < pieces; piece++) {
    const start = azimuth + camera.north - fov / 2 + piece * width;
    for (const ring of horizon) rings.push(clockwiseOf(clockwiseOf(ring, start), start + width + 180));
  }
  return rings;
}
