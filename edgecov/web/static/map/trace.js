// Lines and views of the plane, traced with a pen that draws in screen pixels.

import { RADIANS, viewRings } from "./geometry.js";

const cutViews = new WeakMap(); // a horizon -> its views as last cut, since most cameras keep them

/** Begins a path. Canvas paths are single precision, too coarse for metres far from the origin. */
export function outline(pen, view, lines) {
  const { x, y } = view.toScreen({ x: 0, y: 0 });
  pen.beginPath();
  trace(pen, lines, x, y, view.scale);
}

function trace(path, lines, x, y, scale) {
  for (const line of lines) {
    path.moveTo(x + line[0] * scale, y - line[1] * scale);
    for (let i = 2; i < line.length; i += 2) path.lineTo(x + line[i] * scale, y - line[i + 1] * scale);
  }
}

/** In ranges about the camera. So many are kept for its horizon. */
function cutView(camera, azimuth, keep) {
  if (!cutViews.has(camera.horizon)) cutViews.set(camera.horizon, new Map());
  const kept = cutViews.get(camera.horizon);
  if (!kept.has(azimuth)) {
    const path = new Path2D();
    for (const ring of viewRings(camera, azimuth)) trace(path, [[...ring, ring[0], ring[1]]], 0, 0, 1);
    if (kept.size >= keep) kept.delete(kept.keys().next().value);
    kept.set(azimuth, path);
  }
  return kept.get(azimuth);
}

/** Fills all that a tour's stops see as one shape, so that ground which two of them see is filled once. */
export function fillTour(pen, view, stops) {
  pen.beginPath();
  for (const [camera, azimuth] of stops) {
    const { x, y } = view.toScreen(camera);
    trace(pen, viewRings(camera, azimuth), x, y, camera.range * view.scale);
  }
  pen.fill();
}

/** Fills what the camera sees at that azimuth, and gives it an edge so many pixels wide. */
export function drawView(pen, view, camera, azimuth, edge = 0, stops = 1) {
  const { x, y } = view.toScreen(camera);
  const radius = camera.range * view.scale;
  if (camera.horizon) {
    const path = cutView(camera, azimuth, stops);
    pen.save();
    pen.transform(radius, 0, 0, radius, x, y);
    pen.fill(path, "evenodd");
    pen.lineWidth = edge / radius;
    if (edge) pen.stroke(path);
    pen.restore();
  } else {
    const start = (azimuth + camera.north - camera.fov / 2 - 90) * RADIANS;
    pen.beginPath();
    if (camera.fov < 360) pen.moveTo(x, y);
    pen.arc(x, y, radius, start, start + camera.fov * RADIANS);
    pen.closePath();
    pen.fill();
    pen.lineWidth = edge;
    if (edge) pen.stroke();
  }
}
