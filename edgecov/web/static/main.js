// Joins the parts of the page: the feed fills the site, and the map, tools and panel show it.

import { byId } from "./dom.js";
import { follow } from "./gateway.js";
import { furnish } from "./map/furniture.js";
import { LiveMap } from "./map/map.js";
import { showEdits, showEvents, showLooks } from "./panel/lists.js";
import { setUpFind } from "./panel/find.js";
import { showHistory } from "./panel/history.js";
import { setUpSummary, showLost, showStates, showSummary } from "./panel/summary.js";
import { Site } from "./site.js";
import { ignoreSlips } from "./slips.js";
import { Toolbox } from "./tools/toolbox.js";

export const site = new Site();
export const map = new LiveMap(byId("surface"), site);

const toolbox = new Toolbox(map);
const showNode = (id) => toolbox.showNode(id);
const placeOf = (look) => ({ x: site.looks.get(look).x, y: site.looks.get(look).y });

ignoreSlips(map.surface);
furnish(map, showNode);
setUpFind(site, showNode);
setUpSummary(site, showNode);

follow({
  onChanges(changes) {
    const changed = site.apply(changes);
    if (["cameras", "poses", "tours", "shapes", "layers"].some((table) => changed.has(table))) map.update(changes);
    if (!site.summary) return;
    showSummary(site);
    if (changed.has("poses")) showStates(site);
    if (changed.has("summary") || changed.has("history")) showHistory(site);
    if (changed.has("events")) showEvents(site, showNode);
    if (changed.has("shapes") || changed.has("summary")) showEdits(site, (key) => toolbox.showShape(key));
    if (changed.has("looks")) showLooks(site, (name) => map.glideTo(map.view.with(placeOf(name))));
    if (changed.size) toolbox.refresh();
  },
  onLost() {
    showLost();
    if (site.summary) toolbox.refresh();
  },
});
