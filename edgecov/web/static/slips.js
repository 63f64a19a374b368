// A control that has just come under the pointer ignores the rest of that click. So does one marked
// data-once, whose meaning the first click has changed.

const SAME_CLICK_MS = 350;
const SAME_PLACE = 12; // pixels

const controlOf = ({ target }) => target.closest("button, input, select, label, summary, #aim, #surface, .card");

export function ignoreSlips(surface) {
  let previous = null;
  let first = null; // the control that this run of clicks began on
  let slipped = false;
  const listen = (name, handle) => addEventListener(name, handle, { capture: true });
  const isNew = (event) => controlOf(event) !== first?.control;
  const swallow = (event) => {
    event.preventDefault();
    event.stopPropagation();
  };

  // A touch has no count of clicks, so time and place tell that one follows another.
  listen("pointerdown", (event) => {
    const follows =
      previous !== null &&
      event.timeStamp - previous.timeStamp < SAME_CLICK_MS &&
      Math.hypot(event.x - previous.x, event.y - previous.y) < SAME_PLACE;
    [previous, slipped] = [event, follows && isNew(event)];
    if (slipped) event.stopPropagation();
    else if (!follows && event.pointerType !== "mouse") first = { control: controlOf(event) };
  });
  listen("mousedown", (event) => {
    if (!slipped && event.detail <= 1) first = { control: controlOf(event) };
    slipped ||= event.detail > 1 && (isNew(event) || event.target.matches("[data-once]"));
    if (slipped) swallow(event);
  });
  listen("click", (event) => slipped && event.detail > 0 && swallow(event));
  listen("dblclick", (event) => {
    if (!slipped || !event.isTrusted) return;
    swallow(event);
    if (first?.control === surface) surface.dispatchEvent(new MouseEvent("dblclick", event));
  });
}
