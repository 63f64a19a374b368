// The state of the site at a glance: the link to the gateway, coverage, and how many nodes are in each state.

import { operate } from "../actions.js";
import { byId, html, mark, setText } from "../dom.js";
import { capital, clock, counted, percent, rounds, withRounds } from "../format.js";
import { MARKS } from "../map/marks.js";

const isIn = (camera, state) => (state === "pinned" ? camera.pin !== null : camera.state === state);

let lastHeard = null;

export function setUpSummary(site, showNode) {
  byId("replan").onclick = () => {
    operate("api/replan", {}, site.summary?.status.paused ? "Will replan when turning resumes." : "Replanning.");
  };
  byId("pause").onclick = () => {
    if (site.summary?.status.paused) operate("api/resume", {}, "Turning resumed.");
    else operate("api/pause", {}, "Turning paused.");
  };
  byId("notice-fold").onclick = () => fold(!byId("banner").classList.contains("folded"));
  for (const state of Object.keys(MARKS)) {
    let presses = 0;
    const onclick = () => {
      const cameras = [...site.cameras.values()].filter((camera) => isIn(camera, state));
      showNode(cameras[presses++ % cameras.length].id);
    };
    const properties = {
      id: `state-${state}`,
      title: `Show the next ${state} node`,
      disabled: true,
      onclick,
    };
    byId("states").append(html("button", properties, mark(state), capital(state), " ", html("b", {}, "0")));
  }
}

function fold(folded) {
  byId("banner").classList.toggle("folded", folded);
  byId("notice-fold").ariaExpanded = !folded;
  setText(byId("notice-fold"), folded ? "Show warning" : "Hide");
}

const wordsOf = (text) => text.replace(/[\d.,]+/g, "");

/** Figures are old unless the gateway answers, is healthy and serves the site. */
function showLink(state, label, notice, { isOld = true, takesRequests = false } = {}) {
  byId("link").dataset.state = state;
  setText(byId("link"), label);
  if (wordsOf(notice) !== wordsOf(byId("notice").textContent)) fold(false);
  setText(byId("notice"), notice);
  byId("banner").hidden = !notice;
  byId("banner").dataset.state = state;
  document.body.classList.toggle("stale", isOld);
  for (const id of ["replan", "pause", "suggest"]) byId(id).disabled = !takesRequests;
}

export function showLost() {
  const age = lastHeard ? ` This is the site as of ${clock(lastHeard)}.` : "";
  showLink("lost", "Offline", `Lost the gateway.${age} Trying again…`);
  document.title = "Offline · edgecov";
}

function linkOf({ role, trouble, status }) {
  const takesRequests = role === "active";
  if (trouble) return ["warn", "Unhealthy", capital(trouble), { takesRequests }];
  if (role === "standby") return ["warn", "Standby", "Another gateway serves this site. This one stands by."];
  if (!status.online) return ["wait", "Starting", "The gateway is starting.", { takesRequests }];
  const notice = [status.reason, ...status.warnings].filter(Boolean).map(capital).join(" · ");
  return [...(status.paused ? ["warn", "Paused"] : ["live", "Live"]), notice, { isOld: false, takesRequests }];
}

/** The first region, or the end of the last, changes what the coverage is a share of. */
function groundOf({ hasRegions, regionsCounting: count }) {
  if (!hasRegions) return "of all ground in range";
  return count ? `of the ground in ${counted(count, "region")}` : "No region counts now";
}

export function showSummary(site) {
  const { summary, cameras } = site;
  const { status } = summary;
  lastHeard = new Date();
  showLink(...linkOf(summary));
  const coverage = status.online ? status.coverage : null; // or it is from before the gateway stopped serving
  document.title = `${status.online ? withRounds(status) : "–"} · ${summary.site} · edgecov`;
  setText(byId("site-name"), summary.site);
  setText(byId("report-topic"), `edgecov/v1/${summary.site}/node/<id>/report`);
  byId("empty").hidden = cameras.size > 0 || !status.online;

  setText(byId("coverage-now"), percent(coverage));
  const toured = status.online ? rounds(status) : "";
  setText(byId("coverage-title"), toured ? "Seen once a round" : "Coverage now");
  setText(byId("history-of"), toured && "seen once a round");
  setText(byId("counted"), groundOf(site));
  setText(byId("rounds"), toured);
  byId("rounds").hidden = !toured;
  setText(byId("coverage-plan"), percent(status.planned_coverage));
  // A loose bound ignores overlaps, and would pass for coverage still to be won.
  const ceiling = status.loose_bound ? null : status.upper_bound;
  setText(byId("coverage-bound"), percent(ceiling));
  setText(byId("coverage-expected"), percent(status.expected_coverage));
  byId("coverage-expected").parentElement.hidden = status.expected_coverage == null;
  const [bar, plan, bound, expected] = byId("gauge").children;
  bar.style.width = `${coverage * 100}%`;
  for (const [tick, share] of [
    [plan, status.planned_coverage],
    [bound, ceiling],
    [expected, status.expected_coverage],
  ]) {
    tick.hidden = share == null;
    tick.style.left = `${share * 100}%`;
  }
  setText(byId("node-count"), status.online ? `${status.nodes.toLocaleString("en")} online` : "");
  setText(byId("replan"), status.planning && !status.paused ? "Planning…" : "Replan");
  setText(byId("pause"), status.paused ? "Resume turning" : "Pause turning");
}

export function showStates(site) {
  const cameras = [...site.cameras.values()];
  for (const state of Object.keys(MARKS)) {
    const count = cameras.filter((camera) => isIn(camera, state)).length;
    const button = byId(`state-${state}`);
    button.disabled = count === 0;
    setText(button.lastChild, count.toLocaleString("en"));
  }
}
