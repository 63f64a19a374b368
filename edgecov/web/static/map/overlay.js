// Marks that tools lay over the map, as SVG, so that they follow the pointer without a new picture.

import { svg } from "../dom.js";

/** Lines (flat arrays on the plane, in `unit` metres about `origin`) as one path. */
export function path(view, className, lines, origin = { x: 0, y: 0 }, unit = 1) {
  const steps = [];
  for (const line of lines) {
    for (let i = 0; i < line.length; i += 2) {
      const { x, y } = view.toScreen({ x: origin.x + line[i] * unit, y: origin.y + line[i + 1] * unit });
      steps.push(`${i ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`);
    }
  }
  return svg("path", { class: className, d: steps.join("") });
}

export function circle(view, className, centre, pixels) {
  const { x, y } = view.toScreen(centre);
  return svg("circle", { class: className, cx: x, cy: y, r: pixels });
}

export function caption(view, point, text, clear = 10) {
  const { x, y } = view.toScreen(point);
  return svg("text", { x, y: y - clear - 8 }, text);
}

export const flat = (points) => points.flatMap(({ x, y }) => [x, y]);
