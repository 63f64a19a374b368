// The gateway's token. Those from a link, from storage and from the prompt are tried in turn, and one is
// stored only once the gateway has accepted it.

import { byId, setText } from "./dom.js";

const KEY = "edgecov-token";
const FITS_A_HEADER = /^[ -~]+$/;

let stored = recall();
let queue = stored ? [stored] : []; // the first is in use

function recall() {
  try {
    return localStorage.getItem(KEY);
  } catch {
    return null; // where the browser allows no storage, a token lasts until the page is closed
  }
}

export const authorization = () =>
  queue[0] && FITS_A_HEADER.test(queue[0]) ? { Authorization: `Bearer ${queue[0]}` } : {};

const isInUse = (offered) => offered.Authorization === authorization().Authorization;

export function tokenAccepted(offered) {
  if (!isInUse(offered) || !queue.length) return;
  queue.length = 1;
  if (stored === queue[0]) return;
  [stored] = queue;
  try {
    localStorage.setItem(KEY, stored);
  } catch {
    // As in `recall`.
  }
}

export async function tokenRefused(offered) {
  if (!isInUse(offered)) return;
  const refused = queue.shift() !== undefined;
  if (queue.length) return;
  const [dialog, input, hint] = ["sign-in", "token", "sign-in-hint"].map(byId);
  setText(hint, refused ? "That token was refused. Try again." : "It is the gateway’s web_token setting.");
  hint.classList.toggle("failed", refused);
  input.ariaInvalid = refused;
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((resume) => dialog.addEventListener("close", resume, { once: true }));
  if (dialog.returnValue) queue.unshift(input.value.trim());
  else if (recall() !== stored) queue.push((stored = recall())); // another tab has signed in
  input.value = "";
}

// A link may carry the token after "#", a part that browsers send to nobody.
function takeFromLink() {
  const given = location.hash.match(/^#token=(.+)/)?.[1];
  if (!given) return;
  const decoded = new URLSearchParams(`token=${given.replace(/[+&]/g, encodeURIComponent)}`).get("token");
  queue = [...new Set([decoded, given, ...queue])];
  history.replaceState(null, "", location.pathname);
  byId("sign-in").close();
}

takeFromLink();
addEventListener("hashchange", takeFromLink);
