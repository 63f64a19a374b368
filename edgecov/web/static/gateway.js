// All talk with the gateway: its feed, its pictures and its operations.

import { authorization, tokenAccepted, tokenRefused } from "./token.js";

const POLL_MS = 200;
const RETRY_MS = 1000;
const SILENCE_MS = 5000;
const PICTURE_MS = 120_000;
const ANSWER_MS = 10_000;
const SENDS = 3;

const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const once = (target, name) => new Promise((resume) => target.addEventListener(name, resume, { once: true }));

const send = (path, options) => fetch(path, { headers: authorization(), ...options });

/** Posts to the gateway, and gives the answer's data, or throws its reason. */
export async function post(path, fields = {}, signal = undefined) {
  const answer = await send(path, { method: "POST", body: JSON.stringify(fields), signal })
    .then((response) => response.json())
    .catch(() => ({ error: "The gateway did not answer.", lost: true }));
  if (!answer.ok) throw Object.assign(new Error(answer.error), { lost: answer.lost, code: answer.code });
  return answer.data;
}

/** Asks again if the answer is lost. The id lets the gateway see that it is the same request. */
export async function request(path, fields = {}) {
  const id = `map-${crypto.getRandomValues(new Uint32Array(2)).join("")}`;
  const body = path.startsWith("api/") ? { ...fields, id } : fields;
  for (let sends = 1; ; sends++) {
    try {
      return await post(path, body, AbortSignal.timeout(ANSWER_MS));
    } catch (error) {
      if (!error.lost || sends === SENDS) throw error;
      await pause(POLL_MS);
    }
  }
}

/** A bitmap, or null where there is nothing to draw. Throws the gateway's reason. */
export async function fetchPicture(path) {
  const response = await send(path, { signal: AbortSignal.timeout(PICTURE_MS) });
  if (!response.ok) throw new Error((await response.json()).error);
  return response.status === 204 ? null : createImageBitmap(await response.blob());
}

async function fetchChanges(cursor) {
  // Only silence counts as loss: a large answer may take as long as a slow link needs.
  const abort = new AbortController();
  let timer;
  const heard = () => {
    clearTimeout(timer);
    timer = setTimeout(() => abort.abort(), SILENCE_MS);
  };
  heard();
  try {
    const response = await send(`live/feed?since=${cursor}`, { signal: abort.signal });
    if (!response.ok) return { status: response.status };
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let text = "";
    for (let part; !(part = await reader.read()).done; heard()) text += part.value;
    return { changes: JSON.parse(text) };
  } catch {
    return {};
  } finally {
    clearTimeout(timer);
  }
}

/** For ever: calls onChanges with each answer from the feed, or onLost when there is none. */
export async function follow({ onChanges, onLost }) {
  let cursor = "";
  let [failures, heardAt] = [0, Date.now()];
  for (;;) {
    if (document.hidden) await once(document, "visibilitychange");
    const offered = authorization();
    const { changes, status } = await fetchChanges(cursor);
    if (status === 401) {
      if (cursor) onLost();
      await tokenRefused(offered);
    } else if (changes) {
      tokenAccepted(offered);
      [cursor, failures, heardAt] = [changes.cursor, 0, Date.now()];
      try {
        onChanges(changes);
      } catch (error) {
        reportError(error); // one bad update must not freeze a map that says it is live
      }
      await pause(POLL_MS);
    } else {
      if (++failures > 1 || Date.now() - heardAt > SILENCE_MS) onLost();
      await pause(failures > 1 ? RETRY_MS : POLL_MS);
    }
  }
}
