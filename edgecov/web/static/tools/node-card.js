// The selected node: its facts, and pinning its pose by number, or its azimuth by dragging.

import { edit } from "../actions.js";
import { byId, html, mark, setText, showFacts } from "../dom.js";
import { capital, degrees, duration, length, position } from "../format.js";
import { post } from "../gateway.js";
import { along, bearingTo, turnBetween, viewRings, wrap } from "../map/geometry.js";
import { caption, circle, flat, path } from "../map/overlay.js";
import { knockOut } from "./knock-out.js";

const ASK_EVERY_MS = 2000;
const AXES = ["tilt", "fov"];
const [SHORTEST_HANDLE, LONGEST_HANDLE] = [44, 130]; // pixels
const DRAG = 4; // pixels; less is a click, which pins nothing

function panOf({ fixed, pan_min: from, pan_max: to }) {
  if (fixed) return "fixed";
  return from == null ? "free" : `${degrees(from)} to ${degrees(to)}`;
}

/** A head's tilt or zoom: what it holds, where it is going, and how far it can go. */
function axisOf(info, name) {
  const [held, target, low, high] = [name, `target_${name}`, `${name}_min`, `${name}_max`].map(
    (key) => info?.[key],
  );
  const moves = low != null && low < high && !info.fixed;
  const going = moves && target != null && degrees(target) !== degrees(held) ? ` → ${degrees(target)}` : "";
  return { moves, low, high, value: target ?? held, text: held == null ? null : degrees(held) + going };
}

const stopText = ({ azimuth, preset }) => preset ?? degrees(azimuth);

/** A pin holds the tilt and zoom too. */
const poseText = ({ azimuth, tilt, fov }) =>
  [degrees(wrap(azimuth)), tilt != null && `tilt ${degrees(tilt)}`, fov != null && `zoom ${degrees(fov)}`]
    .filter(Boolean)
    .join(", ");

export class NodeCard {
  #info = null; // from get-node: what the feed leaves out
  #askedAt = -Infinity;
  #answeredAt = 0;
  #asks = 0;
  #pin; // as it was when last asked
  #pressed = null; // where the handle was taken, until it is dragged
  #aim = null; // the azimuth that the user is choosing
  #typed = new Set(); // the fields that the user has given a value, which then stays

  constructor(toolbox, id) {
    Object.assign(this, { toolbox, id });
    const [input, handle, node] = [byId("pin-azimuth"), byId("aim"), id];
    byId("node").hidden = false;
    setText(byId("node-id"), id);
    byId("node-close").onclick = () => toolbox.putDown();
    byId("release").onclick = () => edit("release", { node }, `Released ${id}.`);
    byId("forget").onclick = () => edit("forget", { node }, `Forgot ${id}, until it reports again.`);
    byId("knock-out").onclick = () => knockOut([id]);
    byId("pin").onsubmit = (event) => {
      event.preventDefault();
      this.#send();
    };
    input.oninput = () => {
      this.#typed.add("azimuth");
      this.#choose(input.validity.valid ? input.valueAsNumber : null);
    };
    byId("pin-preset").replaceChildren();
    byId("pin-preset").onchange = () => this.#choose(this.#preset.azimuth);
    for (const name of AXES) byId(`pin-${name}`).oninput = () => this.#typed.add(name);
    handle.onpointerdown = (event) => {
      handle.setPointerCapture(event.pointerId);
      this.#pressed = event;
    };
    handle.onpointermove = (event) => handle.hasPointerCapture(event.pointerId) && this.#drag(event);
    handle.onpointerup = ({ pointerId }) =>
      handle.hasPointerCapture(pointerId) && !this.#pressed && byId("pin").requestSubmit();
    handle.onpointercancel = () => {
      this.#typed.delete("azimuth");
      this.#choose(null);
    };
    input.blur();
  }

  get anchor() {
    return this.#camera;
  }

  get #camera() {
    return this.toolbox.site.cameras.get(this.id);
  }

  get #preset() {
    return this.#info?.presets?.find(({ name }) => name === byId("pin-preset").value);
  }

  get #axis() {
    const { pin, target, azimuth } = this.#camera;
    return this.#aim ?? pin ?? target ?? azimuth ?? 0;
  }

  refresh() {
    const [camera, info] = [this.#camera, this.#info];
    if (!camera) return this.toolbox.putDown(this);
    if (performance.now() - this.#askedAt > ASK_EVERY_MS || camera.pin !== this.#pin) this.#ask();
    const [tilt, fov] = AXES.map((name) => axisOf(info, name));
    const { terrain, status } = this.toolbox.site.summary;
    const pinned = (axis) => (axis.moves && info.pin === camera.pin ? axis.value : null);
    const isBlind = camera.horizon?.length === 0;
    const pin = { azimuth: camera.pin, tilt: pinned(tilt), fov: pinned(fov) };
    const remarks = [
      camera.pin !== null && `pinned to ${(info?.pin === camera.pin && info.target_preset) || poseText(pin)}`,
      status.paused && camera.state === "waiting" && "until turning resumes",
      isBlind && "blinded",
      info?.asleep && "asleep",
      info?.wandering && "wandering",
      info?.left_out && "left out of plans",
    ];
    const state = [capital(camera.state), ...remarks.filter(Boolean)].join(", ");
    if (byId("node-state").textContent !== state)
      byId("node-state").replaceChildren(mark(camera.state), state);
    showFacts(byId("node-facts"), {
      [info?.tour ? "Last at" : "Azimuth"]: degrees(info?.tour ? info.azimuth : camera.azimuth) ?? "unknown",
      Target: !info?.tour && (info?.target_preset ?? degrees(camera.target) ?? "none yet"),
      Tour: info?.tour?.map(stopText).join(", "),
      View: isBlind
        ? "none: an obstacle or the ground covers it"
        : `${length(info?.range ?? camera.range)}, ${fov.text ?? degrees(camera.fov)}`,
      Tilt: (terrain || tilt.moves) && tilt.text,
      Height: terrain && info?.height != null && length(info.height),
      Pan: info ? panOf(info) : "…",
      Tilts: tilt.moves && `${degrees(tilt.low)} to ${degrees(tilt.high)}`,
      Zooms: fov.moves && `${degrees(fov.low)} to ${degrees(fov.high)}`,
      Heard: info ? this.#heard(info) : "…",
      Position: info ? position(info) : "…",
    });
    byId("pin").hidden = Boolean(info?.fixed);
    byId("release").disabled = camera.pin === null;
    byId("knock-out").hidden = !this.toolbox.site.summary.demo || camera.state === "lost";
    const input = byId("pin-azimuth");
    const isUsers = this.#aim !== null || this.#typed.has("azimuth") || document.activeElement === input;
    if (!isUsers) input.value = Number(this.#axis.toFixed(1));
    const presets = info?.presets ?? [];
    this.#offerPresets(presets);
    this.#offer("tilt", presets.length ? {} : tilt);
    this.#offer("fov", presets.length ? {} : fov);
  }

  #heard({ silent_for: silent, restored }) {
    const ago = `${duration(silent + (performance.now() - this.#answeredAt) / 1000)} ago`;
    return restored ? `over ${ago}, before the restart` : ago;
  }

  /** A camera that has them takes no other pose, so they stand in for the angles. */
  #offerPresets(presets) {
    const [select, input] = [byId("pin-preset"), byId("pin-azimuth")];
    select.parentElement.hidden = presets.length === 0;
    input.parentElement.hidden = presets.length > 0;
    const names = presets.map(({ name }) => name);
    if ([...select.options].map(({ value }) => value).join("\n") !== names.join("\n"))
      select.replaceChildren(...names.map((name) => html("option", { value: name }, name)));
    const target = this.#info?.target_preset;
    if (names.includes(target) && this.#aim === null && document.activeElement !== select) select.value = target;
  }

  #offer(name, { moves, low, high, value }) {
    const input = byId(`pin-${name}`);
    input.parentElement.hidden = input.disabled = !moves;
    if (!moves || this.#typed.has(name) || document.activeElement === input) return;
    const shown = Math.max(low, Math.min(high, Number((value ?? low).toFixed(1))));
    Object.assign(input, { min: low, max: high, value: shown });
  }

  overlay(view) {
    const camera = this.#camera;
    if (!camera) return [];
    const tip = along(
      camera,
      this.#axis + camera.north,
      Math.min(LONGEST_HANDLE, Math.max(camera.range * view.scale, SHORTEST_HANDLE)) / view.scale,
    );
    const { x, y } = view.toScreen(tip);
    const turns = !this.#info?.fixed && camera.state !== "lost";
    byId("aim").classList.toggle("off", !turns);
    byId("aim").style.translate = `${x}px ${y}px`;
    const shown = this.#aim ?? camera.azimuth;
    const stops = this.#aim === null ? this.toolbox.site.stopsOf(camera) : [[camera, shown]];
    const style = stops.length > 1 ? "chosen stop" : "chosen";
    const numberOf = ([at, azimuth], i) => caption(view, along(at, azimuth + at.north, 0.7 * at.range), `${i + 1}`, -12);
    return [
      ...stops.map(([at, azimuth]) => path(view, style, azimuth === null ? [] : viewRings(at, azimuth), at, at.range)),
      ...(stops.length > 1 ? stops.map(numberOf) : []),
      path(view, "guide", turns ? [flat([camera, tip])] : []),
      circle(view, "ring", camera, 11),
    ];
  }

  close() {
    byId("node").hidden = true;
    byId("aim").classList.add("off");
  }

  async #ask() {
    [this.#askedAt, this.#pin] = [performance.now(), this.#camera?.pin];
    const number = ++this.#asks;
    const info = await post("api/get-node", { node: this.id }).catch(() => null);
    if (!info || (number < this.#asks && this.#info)) return;
    [this.#info, this.#answeredAt] = [info, performance.now()];
    this.toolbox.refresh();
  }

  #choose(azimuth) {
    this.#aim = azimuth;
    this.toolbox.refresh();
  }

  #drag(event) {
    if (this.#pressed && Math.hypot(event.x - this.#pressed.x, event.y - this.#pressed.y) < DRAG) return;
    this.#pressed = null;
    const { map } = this.toolbox;
    const bearing = bearingTo(this.#camera, map.view.toPlane(map.pixelOf(event)));
    const wanted = wrap(Math.round(bearing - this.#camera.north));
    const off = ({ azimuth }) => Math.abs(turnBetween(azimuth, wanted));
    const preset = this.#info?.presets?.toSorted((a, b) => off(a) - off(b))[0];
    if (preset) byId("pin-preset").value = preset.name;
    this.#choose(preset?.azimuth ?? wanted);
    byId("pin-azimuth").value = this.#aim;
  }

  /** Just what the fields show. After a refusal they stay as they are. */
  async #send() {
    const shown = ["azimuth", ...AXES].filter((name) => !byId(`pin-${name}`).disabled);
    const pose = Object.fromEntries(shown.map((name) => [name, byId(`pin-${name}`).valueAsNumber]));
    const preset = this.#preset?.name;
    const done = `Pinned ${this.id} to ${preset ?? poseText(pose)}.`;
    if (!(await edit("pin", { node: this.id, ...(preset ? { preset } : pose) }, done))) return;
    await this.#ask();
    this.#typed.clear();
    this.#choose(null);
  }
}
