// What makes the picture a map: the scale bar, north arrow, legend and zoom buttons, and a label on each
// group of cameras when they are too far off to see.

import { byId, html, mark, setText } from "../dom.js";
import { capital, counted, length } from "../format.js";
import { bearingTo, distance, nearest, overlap, reach, union } from "./geometry.js";
import { MARKS, UNSEEN_BELOW } from "./marks.js";

const LONGEST_SCALE_BAR = 120;
const GROUP_RADIUS = 130;
const LABEL_MARGIN = 64;

export function furnish(map, showNode) {
  byId("zoom-in").onclick = () => map.glideTo(map.view.zoomed(2));
  byId("zoom-out").onclick = () => map.glideTo(map.view.zoomed(0.5));
  byId("zoom-all").onclick = () => map.showAll();

  let visits = 0;
  byId("strays").onclick = () => showNode(map.site.strays[visits++ % map.site.strays.length].id);

  const legend = byId("legend");
  legend
    .querySelector("ul")
    .append(...Object.keys(MARKS).map((name) => html("li", {}, mark(name), capital(name))));
  legend.open = map.view.width >= 860;

  const showGroups = groupLabels(map);
  map.addEventListener("view", () => {
    showScale(map.view);
    showGroups();
    showStrays(map);
    showCredit(map);
  });
  map.addEventListener("painted", () => {
    showNorth(map);
    fitLegend(map.site);
  });
}

function fitLegend({ tours, shapes, layers }) {
  const regions = [...shapes.values()].filter(({ role }) => role === "region");
  const whyIdle = [
    regions.some(({ active }) => !active) && "off hours",
    regions.some(({ weight }) => weight === 0) && "weight 0",
  ].filter(Boolean);
  byId("legend-toured").hidden = tours.size === 0;
  setText(byId("legend-seen"), tours.size ? "Seen always" : "Seen");
  byId("legend-short").hidden = !regions.some(({ views }) => views > 1);
  byId("legend-relief").hidden = !layers.has("relief");
  byId("legend-idle").parentElement.hidden = whyIdle.length === 0;
  setText(byId("legend-idle"), capital(whyIdle.join(" or ")));
}

function showStrays({ site, view }) {
  const unseen = site.strays.filter((camera) => !overlap(view.box, reach(camera)));
  const [button, [first]] = [byId("strays"), unseen];
  button.hidden = !first;
  if (!first) return;
  const who = unseen.length > 1 ? `${counted(unseen.length, "node")} are far off` : `${first.id} is`;
  setText(button.lastChild, unseen.length > 1 ? who : `${who} ${length(distance(view, first))} away`);
  button.firstChild.style.rotate = `${bearingTo(view, first)}deg`;
}

function showCredit({ site, tiles }) {
  const { credit = "", notes = [] } = site.layers.get("background") ?? {};
  setText(byId("credit"), credit);
  setText(byId("layer-fault"), [...notes, tiles.fault].filter(Boolean).map(capital).join(" · "));
}

function showScale({ scale }) {
  const most = LONGEST_SCALE_BAR / scale;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].map((step) => step * power).find((round) => round <= most) ?? power;
  setText(byId("scale"), length(metres));
  byId("scale").style.width = `${metres * scale}px`;
}

// Far from the plane's origin, true north is not straight up.
function showNorth({ site, view }) {
  byId("north").style.rotate = `${nearest(site.cameras.values(), view)?.north ?? 0}deg`;
}

function gather(cameras, radius) {
  const groups = [];
  for (const camera of cameras) {
    const group = groups.find(([first]) => distance(first, camera) < radius);
    if (group) group.push(camera);
    else groups.push([camera]);
  }
  return groups;
}

function groupLabels(map) {
  let labels = [];
  let madeFor = "";

  function label(cameras) {
    const box = union(cameras.map(reach));
    const button = html(
      "button",
      { onclick: () => map.glideTo(map.view.fitted(box)) },
      counted(cameras.length, "camera"),
    );
    return { button, anchor: { x: (box[0] + box[2]) / 2, y: box[1] } };
  }

  return () => {
    const { site, view } = map;
    const wanted = site.typicalRange * view.scale < UNSEEN_BELOW;
    const level = Math.round(Math.log2(view.scale));
    const key = wanted ? `${level} ${site.cameras.size} ${site.box}` : "";
    if (key !== madeFor) {
      madeFor = key;
      labels = wanted ? gather(site.cameras.values(), GROUP_RADIUS / 2 ** level).map(label) : [];
      byId("groups").replaceChildren(...labels.map(({ button }) => button));
    }
    for (const { button, anchor } of labels) {
      const { x, y } = view.toScreen(anchor);
      button.hidden = x < 0 || y < 0 || x > view.width || y > view.height;
      const left = Math.max(LABEL_MARGIN, Math.min(view.width - LABEL_MARGIN, x));
      Object.assign(button.style, { left: `${left}px`, top: `${y}px` });
    }
  };
}
