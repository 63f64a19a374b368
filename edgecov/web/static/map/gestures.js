// Turns mouse, touch and keys on the map into pans, zooms and taps.

import { isTyping } from "../dom.js";
import { distance } from "./geometry.js";

const TAP_SLACK = 7;
const KEY_PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEY_ZOOMS = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 };

const midpoint = (a, b) => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });

/** `on` has tap(point), doubleTap(point) and hover(point or null), with points on the plane. */
export function followGestures(map, on) {
  followPointers(map, on);
  followKeys(map, on);
  map.surface.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      const rate = event.ctrlKey ? 0.01 : 0.002; // a trackpad's pinch arrives as small steps with Ctrl
      map.moveTo(map.view.zoomed(Math.exp(-pixels * rate), map.pixelOf(event)));
    },
    { passive: false },
  );
}

function followPointers(map, on) {
  const { surface } = map;
  const pointers = new Map();
  let tapStart = null;

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, map.pixelOf(event));
    tapStart = pointers.size === 1 ? map.pixelOf(event) : null;
  });

  surface.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), map.pixelOf(event)];
    if (!before) return on.hover(map.view.toPlane(now));
    if (tapStart && distance(tapStart, now) < TAP_SLACK) return;
    tapStart = null;
    pointers.set(event.pointerId, now);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (!other) return map.moveTo(map.view.panned(now.x - before.x, now.y - before.y));
    const [from, to] = [midpoint(before, other), midpoint(now, other)];
    const spread = Math.max(1, distance(now, other)) / Math.max(1, distance(before, other));
    map.moveTo(map.view.panned(to.x - from.x, to.y - from.y).zoomed(spread, to));
  });

  surface.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && tapStart) on.tap(map.view.toPlane(tapStart));
  });
  surface.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  surface.addEventListener("pointerleave", () => on.hover(null));
  surface.addEventListener("dblclick", (event) => on.doubleTap(map.view.toPlane(map.pixelOf(event))));
}

function followKeys(map, on) {
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || isTyping(event)) return;
    const { key, target } = event;
    if (key in KEY_PANS && !target.closest("aside")) {
      const step = event.shiftKey ? 5 : 40;
      map.moveTo(map.view.panned(KEY_PANS[key][0] * step, KEY_PANS[key][1] * step));
    } else if (key in KEY_ZOOMS) map.glideTo(map.view.zoomed(KEY_ZOOMS[key]));
    else if (key === "0") map.showAll();
    else if (target === map.surface && (key === "Enter" || key === " ")) on.tap({ x: map.view.x, y: map.view.y });
    else return;
    event.preventDefault();
  });
}
