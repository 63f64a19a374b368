// The search box: finds a node by its id, or by part of it.

import { byId, html, toast } from "../dom.js";

const SUGGESTIONS = 12;

export function setUpFind(site, showNode) {
  const input = byId("find-text");

  function matches() {
    const wanted = input.value.trim().toLowerCase();
    const ids = [...site.cameras.keys()].filter((id) => id.toLowerCase().includes(wanted));
    return ids.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  }

  function find() {
    const id = site.cameras.has(input.value) ? input.value : matches()[0];
    if (id === undefined) toast(`No node matches “${input.value}”.`, { failed: true });
    else showNode(id);
  }

  input.addEventListener("input", (event) => {
    const picked = !event.inputType || event.inputType === "insertReplacementText";
    if (picked && site.cameras.has(input.value)) return find();
    byId("find-matches").replaceChildren(
      ...matches()
        .slice(0, SUGGESTIONS)
        .map((value) => html("option", { value })),
    );
  });
  byId("find").addEventListener("submit", (event) => {
    event.preventDefault();
    if (input.value) find();
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target.matches("input, select")) return;
    event.preventDefault();
    input.focus();
    input.select();
  });
}
