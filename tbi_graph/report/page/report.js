// The page: its cards, its tabs, and the view that the address names.

import { followAddress, go, inMiles, linked, remember, switchUnits, viewKey } from "./address.js";
import { blocks } from "./blocks.js";
import { showCard } from "./card.js";
import { DATA, localised } from "./data.js";
import { byId, html, refill } from "./dom.js";
import { makeMap } from "./map.js";
import { ROAD_CLASSES } from "./network.js";
import { connectSearch } from "./search.js";
import { Selection } from "./selection.js";
import { swatch, words } from "./words.js";

const { document, matchMedia, ResizeObserver } = globalThis;

const PRINTED_WIDTH_PX = 700;
const PRINTED_MAP_HEIGHT_PX = 360;
const VIEW_OF = new Map(DATA.views.map((view) => [viewKey(view.address), view]));

export const roadMap = makeMap((road) => showCard(roadMap, { road }));

// Return the view that the address names, and whether there is one. For want of it, return the nearest.
function linkedView() {
  const alike = DATA.views.filter((view) => new URLSearchParams(view.address).get("view") === linked("view"));
  const namesOnlyItsKind = viewKey() === viewKey({ view: linked("view") });
  const isThere = VIEW_OF.has(viewKey()) || viewKey() === "" || (namesOnlyItsKind && alike.length > 0);
  return [VIEW_OF.get(viewKey()) ?? alike.find((view) => !view.is_sheet) ?? DATA.views[0], isThere];
}

// Return what the address asks for that a view is not, such as "date 2026-04-01".
function unmetNames(view) {
  const shown = new URLSearchParams(view.address);
  const unmet = [...new URLSearchParams(viewKey())].filter(([name, value]) => shown.get(name) !== value);
  return unmet.map((pair) => pair.join(" "));
}

// Return a button for each different value that some views have under a key. It leads to the first that has it.
function buttons(views, key, shown, attributes) {
  const firsts = views.filter((view, index) => views.findIndex((other) => other[key] === view[key]) === index);
  return firsts.map((view) => {
    const own = { "data-focus": `${key} ${view[key]}`, onclick: () => go(view.address) };
    return html("button", { ...own, ...attributes(view[key] === shown[key]) }, view[key]);
  });
}

function showHeader(view) {
  const card = ({ title, period, words: own }) =>
    html("li", {}, html("b", {}, words(title)), html("small", {}, period), words(own));
  refill(byId("summary"), localised(DATA.headlines, inMiles()).map(card));
  refill(byId("tabs"), buttons(DATA.views, "question", view, (isShown) => ({ role: "tab", "aria-selected": isShown })));
  byId("units").textContent = inMiles() ? "Show km" : "Show miles";
}

// Show a view's legend, and under it the network's classes of road.
function showLegend(entries) {
  const present = [...new Set(DATA.roads.classes)].sort().map((index) => ROAD_CLASSES[index]);
  const classes = present.length > 1 && html("div", { class: "classes" }, present.map(swatch));
  refill(byId("legend"), html("div", {}, entries.map(swatch)), classes).hidden = !entries.length;
}

function showPanel(view, scene) {
  const siblings = DATA.views.filter((other) => other.question === view.question);
  const choices = view.is_sheet ? [] : buttons(siblings, "choice", view, (isShown) => ({ "aria-pressed": isShown }));
  refill(
    byId("view"),
    choices.length > 1 && html("div", { class: "choices" }, choices),
    view.title !== "" && html("h2", { tabindex: -1 }, view.title),
    view.period !== "" && html("p", { class: "soft period" }, view.period),
    blocks(view.blocks, scene),
  );
}

// Select the row and the road that the address names.
function showSelections(scene) {
  const [row, road, street] = ["row", "road", "street"].map(linked);
  if (scene.selection.rows.has(row)) scene.selection.select(row, false);
  else if (row !== null) scene.lacks(`row ${row}`);

  const rows = showCard(roadMap, { road, street });
  if (rows.length) roadMap.fit([{ rows }]);
  else if (road ?? street) scene.lacks(road ? `edge ${road}` : street);
}

function showLinkedView() {
  const [stored, isThere] = linkedView();
  const view = localised(stored, inMiles());
  const lacking = isThere ? [] : unmetNames(view);
  if (isThere) remember(Object.fromEntries(new URLSearchParams(view.address)));
  document.body.classList.toggle("paged", view.is_sheet);
  showHeader(view);
  showLegend(view.legend);
  byId("caption").replaceChildren();
  roadMap.show(view.drawing);

  const scene = {
    map: roadMap,
    selection: new Selection(roadMap),
    width: byId("view").clientWidth,
    sheetOf: (address) => localised(VIEW_OF.get(viewKey(address)).blocks.at(-1), inMiles()),
    lacks: (what) => lacking.push(what),
  };
  showPanel(view, scene);
  byId("panel").scrollTop = 0;
  if (view.is_sheet) globalThis.scrollTo(0, 0);
  roadMap.pin(scene.selection.pins());
  byId("road").hidden = true;
  roadMap.fit(view.focus);
  showSelections(scene);

  byId("absent").textContent = `This link names what the report does not have: ${lacking.join("; ")}.`;
  byId("absent").hidden = !lacking.length;
}

// Show the linked view. The focus stays on the same control, or goes to the view's title if that control is gone.
function showKeepingFocus() {
  const focused = document.activeElement;
  showLinkedView();
  if (focused.isConnected) return;
  const same = [...document.querySelectorAll("[data-focus]")].find((own) =>
    own.dataset.focus === focused.dataset.focus
  );
  (same ?? byId("view").querySelector("h2"))?.focus({ preventScroll: true });
}

// A map cannot be drawn again while the browser prints, so it keeps its size and is scaled to fit the paper.
function keepMapForPrint() {
  const { clientWidth: width, clientHeight: height } = byId("maps");
  const scale = Math.min(PRINTED_WIDTH_PX / width, PRINTED_MAP_HEIGHT_PX / height, 1);
  byId("maps").style.cssText = `--width:${width}px;--height:${height}px;--scale:${scale}`;
}

byId("attribution").textContent = DATA.footer;
byId("units").addEventListener("click", () => {
  switchUnits();
  showLinkedView();
});
connectSearch(roadMap);
new ResizeObserver(() => matchMedia("screen").matches && keepMapForPrint()).observe(byId("maps"));
followAddress(showKeepingFocus);
