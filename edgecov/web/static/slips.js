// A control that has just come under the pointer ignores the rest of that click. So does one marked
// data-once, whose meaning the first click has changed. A key that is held down acts once.

const SAME_CLICK_MS = 350;
const SAME_PLACE = 12; // pixels
const KEYS_THAT_ACT = ["Enter", "Escape"];

const controlOf = ({ target }) => target.closest("button, input, select, label, summary, #aim, #surface, .card");

export function ignoreSlips(surface) {
  let press = null; // the latest, with its control
  let first = null; // the control that this run of clicks began on
  let slipped = false;
  const listen = (name, handle) => addEventListener(name, handle, { capture: true });
  const isSlip = (event) => controlOf(event) !== first || first?.closest("[data-once]") != null;
  const swallow = (event) => {
    event.preventDefault();
    event.stopPropagation();
  };

  // A touch has no count of clicks, so time and place tell that one follows another.
  listen("pointerdown", (event) => {
    const { x, y, timeStamp } = event;
    const follows =
      press !== null && timeStamp - press.timeStamp < SAME_CLICK_MS && Math.hypot(x - press.x, y - press.y) < SAME_PLACE;
    const isTouch = event.pointerType !== "mouse";
    press = { x, y, timeStamp, control: controlOf(event) };
    slipped = follows && (isTouch ? isSlip(event) : press.control !== first);
    if (slipped) event.stopPropagation();
    else if (isTouch && !follows) first = press.control;
  });
  listen("mousedown", (event) => {
    // For a touch this comes after the finger has left, and so after the map has opened a card there.
    slipped ||= press?.control === surface && controlOf(event) !== surface;
    if (!slipped && event.detail <= 1) first = controlOf(event);
    slipped ||= event.detail > 1 && isSlip(event);
    if (slipped) swallow(event);
  });
  listen("click", (event) => slipped && event.detail > 0 && swallow(event));
  listen("dblclick", (event) => {
    if (!slipped || !event.isTrusted) return;
    swallow(event);
    if (first === surface) surface.dispatchEvent(new MouseEvent("dblclick", event));
  });
  listen("keydown", (event) => event.repeat && KEYS_THAT_ACT.includes(event.key) && swallow(event));
}
