// What the user asks of the gateway: one thing at a time, each once, with word of how it went and an Undo.
// A step is a pair of a verb and its fields.

import { byId, toast } from "./dom.js";
import { sentence } from "./format.js";
import { request } from "./gateway.js";

const UNDO_MS = 600_000;
const REPEAT_MS = 600; // the page may not show yet that it is done

let undoable = [];
let undoVersion = 0; // rises whenever that list changes
let queue = Promise.resolve();
let waiting = 0;
let latest = null; // what was last asked, while asking it again would be a repeat

function countWaiting(more) {
  waiting += more;
  byId("working").hidden = waiting === 0;
  document.body.ariaBusy = waiting > 0;
}

/** Runs `work` after what was asked before, unless `key` repeats the last. Gives whether it worked. */
export async function act(key, work) {
  if (key === latest?.key && performance.now() < latest.until) return false;
  const mine = (latest = { key, until: Infinity });
  countWaiting(1);
  toast(""); // the last message must not pass for this one's, nor its Undo
  queue = queue.then(work).catch((error) => {
    toast(sentence(error.message), { failed: true });
    return false;
  });
  const worked = (await queue) ?? true;
  mine.until = worked ? performance.now() + REPEAT_MS : 0;
  countWaiting(-1);
  return worked;
}

/** One request that leaves nothing to undo. */
export const operate = (path, fields, text) =>
  act(JSON.stringify([path, fields]), () => request(path, fields).then(() => toast(text)));

/** One change that can be undone. */
export const edit = (verb, fields, text, note = "") =>
  act(JSON.stringify([verb, fields]), () => change([[verb, fields]], text, () => [note]));

/** For use inside `act`. `notesOf` gives more sentences, from the last answer. */
export async function change(steps, text, notesOf = () => []) {
  // A second try must be undone to how things stood before the first, which may have been carried out.
  const last = undoable.at(-1);
  const isRetried = (step) => last?.unanswered?.some((other) => subjectOf(other) === subjectOf(step));
  const back = (await opposites(steps)).filter((step) => !isRetried(step));
  const retried = steps.some(isRetried) ? last : null;
  back.push(...(retried?.unanswered ?? []));
  const undo = () => undoSteps(back, text);
  try {
    const notes = notesOf(await carryOut(steps));
    drop(retried);
    done(text, undo, notes);
  } catch (error) {
    if (!error.lost) throw error;
    drop(retried);
    keep({ text, undo, unanswered: back });
    throw new Error("The gateway did not answer, so that may or may not be done.", { cause: error });
  }
}

/** Says what was done. It offers to undo that unless a later request waits, since Undo goes newest first. */
export function done(text, undo, notes = []) {
  const entry = { text, undo };
  keep(entry);
  toast([text, ...notes].join(" ").trim(), { action: waiting > 1 ? null : ["Undo", () => takeBack(entry)] });
}

/** That entry, or else the latest, which may be a change that is still on its way. */
export function takeBack(wanted = null) {
  act(`undo ${undoVersion}`, async () => {
    const entry = undoable.findLast((each) => wanted === null || each === wanted);
    if (!entry) return toast("There is nothing to undo.");
    await entry.undo();
    drop(entry);
  });
}

function keep(entry) {
  undoable.push(entry);
  setTimeout(() => drop(entry), UNDO_MS);
  showUndo();
}

function drop(entry) {
  undoable = undoable.filter((each) => each !== entry);
  showUndo();
}

function showUndo() {
  const last = undoable.at(-1);
  undoVersion++;
  Object.assign(byId("undo"), { hidden: !last, title: `Undo: ${last?.text}`, onclick: () => takeBack() });
}

/** Throws only if it is worth trying again, since one that is refused must not bar the way to older ones. */
async function undoSteps(back, text) {
  const again = await opposites(back);
  for (const step of back) {
    try {
      await carryOut([step]);
    } catch (error) {
      if (error.lost) throw error;
      const isGoneAlready = error.code === "not-found" && /^(remove-|release)/.test(step[0]);
      if (!isGoneAlready) return toast(sentence(`That cannot be undone: ${error.message}`), { failed: true });
    }
  }
  // Undoing an addition is a deletion, so it can be taken back too.
  toast(`Undone: ${text}`, { action: ["Redo", () => act(again, () => change(again, text))] });
}

async function carryOut(steps) {
  let answer;
  for (const [verb, fields] of steps) answer = await request(`api/${verb}`, fields);
  return answer;
}

const kindOf = (verb) => (verb === "release" ? "pin" : verb.split("-").at(-1));
const subjectOf = ([verb, { name, node }]) => `${kindOf(verb)} ${name ?? node}`;

/** The steps that lead back to the edits as they stand now. */
async function opposites(steps) {
  const edits = await request("api/get-edits");
  return steps.map(([verb, fields]) => opposite(kindOf(verb), fields, edits)).reverse();
}

function opposite(kind, { name, node, undo }, edits) {
  if (kind === "forget") return ["forget", { node, undo: !undo }];
  if (kind === "pin") {
    const own = (angles = {}) => (Object.hasOwn(angles, node) ? angles[node] : undefined);
    const [azimuth, tilt, fov] = [edits.pins, edits.pinned_tilts, edits.pinned_fovs].map(own);
    return azimuth === undefined ? ["release", { node }] : ["pin", { node, azimuth, tilt, fov }];
  }
  const given = (fields) => Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null));
  if (kind === "look") {
    const look = edits.looks.find((each) => each.name === name);
    return look ? ["look", given({ ...look, cameras: look.cameras.length || 1 })] : ["remove-look", { name }];
  }
  const feature = edits.features.find((each) => each.name === name && each.role === kind);
  return feature ? [`add-${kind}`, given(feature)] : [`remove-${kind}`, { name }];
}
