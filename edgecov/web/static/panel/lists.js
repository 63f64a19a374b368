// The panel's lists: recent events, looks, and the regions and obstacles that operators have added.

import { edit } from "../actions.js";
import { byId, html, setText } from "../dom.js";
import { capital, clock, counted, duration, kindOf, withRounds } from "../format.js";

const EVENTS_SHOWN = 25;
const NAMED_IN_A_RUN = 2;

const HAPPENED = {
  joined: "joined",
  lost: "lost",
  moved: "moved",
  stuck: "stuck",
  recovered: "recovered",
  flapping: "coming and going",
  duplicate: "used by two nodes",
  forgotten: "forgotten",
  rejected: "had a message rejected",
};

const EDITED = {
  "add-region": "Added region",
  "remove-region": "Removed region",
  "add-obstacle": "Added", // which may be a wall
  "remove-obstacle": "Removed",
  replan: "Asked for a new plan",
  pin: "Pinned",
  release: "Released",
  look: "Began look",
  "remove-look": "Ended look",
  forget: "Forgot",
  restore: "Put back",
  pause: "Paused turning",
  resume: "Resumed turning",
  expired: "Expired:",
};

/** Newest first, with like events that follow one another gathered, so that a mass arrival is one line. */
function runsOf(events) {
  const runs = [];
  for (const [, event] of [...events].sort(([a], [b]) => b - a)) {
    const [last] = runs.at(-1) ?? [];
    const alike = last?.node && event.node && last.kind === event.kind && last.reason === event.reason;
    if (alike && last.time - event.time < 30) runs.at(-1).push(event);
    else runs.push([event]);
  }
  return runs;
}

/** `cut`: the run may have begun before the oldest event that the gateway still has. */
function describe(run, cut, nodeLink) {
  const [event] = run;
  if (event.kind === "planned") {
    return [`Plan ${event.version} turns ${counted(event.turned, "camera")} for ${withRounds(event)}`];
  }
  if (event.kind === "edited") return [`${EDITED[event.action] ?? event.action} ${event.name ?? ""}`];
  if (!event.node) return [capital(event.reason || event.kind)];
  const ids = [...new Set(run.map(({ node }) => node))];
  const named = ids.slice(0, NAMED_IN_A_RUN).flatMap((id, i) => (i ? [", ", nodeLink(id)] : [nodeLink(id)]));
  const others =
    ids.length > NAMED_IN_A_RUN ? ` and ${cut ? "at least " : ""}${ids.length - NAMED_IN_A_RUN} more` : "";
  return [
    ...named,
    `${others} ${HAPPENED[event.kind] ?? event.kind}${event.reason ? `: ${event.reason}` : ""}`,
  ];
}

export function showEvents(site, showNode) {
  const list = byId("events");
  const focused = list.contains(document.activeElement) ? document.activeElement.textContent : null;
  const nodeLink = (id) => (site.cameras.has(id) ? html("button", { onclick: () => showNode(id) }, id) : id);
  const runs = runsOf(site.events);
  const isCut = (run) => run === runs.at(-1) && !site.events.has("1");
  const line = (run) =>
    html(
      "li",
      {},
      html("time", {}, clock(new Date(run[0].time * 1000))),
      html("span", {}, ...describe(run, isCut(run), nodeLink)),
    );
  list.replaceChildren(...runs.slice(0, EVENTS_SHOWN).map(line));
  [...list.querySelectorAll("button")]
    .find((link) => link.textContent === focused)
    ?.focus({ preventScroll: true });
}

export function removeShape({ role, name }, site) {
  const regions = [...site.shapes.values()].filter((shape) => shape.role === "region");
  const more = role === "region" && regions.length === 1 ? "With no region, all ground in range counts." : "";
  return edit(`remove-${role}`, { name }, `Deleted ${name}.`, more);
}

export const removeLook = ({ name }) => edit("remove-look", { name }, `Ended ${name}.`);

/** Rows that can be shown and removed. They stay while their keys do, and so does the focus. */
function showRemovable(list, items, { key, note, show, remove, removal }) {
  const keys = JSON.stringify(items.map(key));
  if (list.dataset.keys !== keys) {
    list.dataset.keys = keys;
    const line = (item) => {
      const showing = { className: "quiet", onclick: () => show(key(item)) };
      const removing = { className: "quiet", ariaLabel: `${removal} ${item.name}`, onclick: () => remove(item) };
      return html("li", {}, html("button", showing, item.name, html("small")), html("button", removing, "✕"));
    };
    list.replaceChildren(...items.map(line));
    list.parentElement.hidden = items.length === 0;
  }
  list.querySelectorAll("small").forEach((small, i) => setText(small, ` ${note(items[i])}`));
}

export function showEdits(site, show) {
  const added = [...site.shapes.values()].filter(({ removable }) => removable);
  const note = (shape) => {
    const left = site.summary.expiries[shape.key];
    return `${kindOf(shape)}${left === undefined ? "" : `, ${duration(left)} left`}`;
  };
  const remove = (shape) => removeShape(shape, site);
  const how = { key: ({ key }) => key, note, show, remove, removal: "Delete" };
  showRemovable(byId("edit-list"), added, how);
}

export function showLooks(site, show) {
  const note = (look) => `${look.cameras.join(", ")}, ${duration(look.expires_in)} left`;
  const how = { key: ({ name }) => name, note, show, remove: removeLook, removal: "End" };
  showRemovable(byId("look-list"), [...site.looks.values()], how);
}
