// What the user asks of the gateway: one thing at a time, each once, with word of how it went and an Undo.

import { byId, toast } from "./dom.js";
import { sentence } from "./format.js";
import { request } from "./gateway.js";

const UNDO_MS = 600_000;

const waiting = new Set();
const undoable = [];
let last = Promise.resolve();

/** Each verb's opposite, from the edits as they stood before it. */
function opposite(verb, { name, node }, edits) {
  if (verb === "forget") return ["forget", { node, undo: true }];
  if (node !== undefined) {
    const own = (angles = {}) => (Object.hasOwn(angles, node) ? angles[node] : undefined);
    const [azimuth, tilt, fov] = [edits.pins, edits.pinned_tilts, edits.pinned_fovs].map(own);
    return azimuth === undefined ? ["release", { node }] : ["pin", { node, azimuth, tilt, fov }];
  }
  const kind = verb.split("-").at(-1);
  const given = (fields) => Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null));
  if (kind === "look") {
    const look = edits.looks.find((each) => each.name === name);
    return look ? ["look", given({ ...look, cameras: look.cameras.length || 1 })] : ["remove-look", { name }];
  }
  const feature = edits.features.find((each) => each.name === name && each.role === kind);
  return feature ? [`add-${kind}`, given(feature)] : [`remove-${kind}`, { name }];
}

function showWaiting() {
  byId("working").hidden = waiting.size === 0;
  document.body.ariaBusy = waiting.size > 0;
}

/** Runs `work` after what was asked before, unless the same is still waiting. Gives whether it worked. */
export function act(key, work) {
  if (waiting.has(key)) return Promise.resolve(false);
  waiting.add(key);
  showWaiting();
  const failed = (error) => {
    toast(sentence(error.message), { failed: true });
    return false;
  };
  last = last
    .then(work)
    .then((worked) => worked ?? true, failed)
    .finally(() => {
      waiting.delete(key);
      showWaiting();
    });
  return last;
}

/** Says what was done. `undo` gives the words for having taken it back. */
export function done(text, undo) {
  const entry = { undo, at: Date.now() };
  undoable.push(entry);
  toast(text, { action: ["Undo", () => takeBack(entry)] });
}

export function takeBack(entry = undoable.at(-1)) {
  if (!entry || Date.now() - entry.at > UNDO_MS) return toast("There is nothing to undo.");
  act(entry, async () => {
    if (!undoable.includes(entry)) return;
    toast(await entry.undo());
    undoable.splice(undoable.indexOf(entry), 1);
  });
}

/** For use inside `act`. `steps` are pairs of a verb and its fields. `say` words the last answer. */
export async function change(steps, say) {
  const before = await request("api/get-edits");
  let answer;
  for (const [verb, fields] of steps) answer = await request(`api/${verb}`, fields);
  const back = steps.map(([verb, fields]) => opposite(verb, fields, before)).reverse();
  done(say(answer), async () => {
    for (const [verb, fields] of back) await request(`api/${verb}`, fields);
    const { name, node } = steps[0][1];
    return `Undone: ${name ?? node} is as it was.`;
  });
}

/** One change that can be undone. */
export const edit = (verb, fields, text) =>
  act(JSON.stringify([verb, fields]), () => change([[verb, fields]], () => text));

/** One request that leaves nothing to undo. */
export const operate = (path, fields, text) =>
  act(JSON.stringify([path, fields]), () => request(path, fields).then(() => toast(text)));
