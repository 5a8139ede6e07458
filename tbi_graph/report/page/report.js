// The summary, the tabs, and the two maps.

VIEWS.sort((first, second) => first.position - second.position);

// Takes the place of a map in a browser that cannot draw one.
const NO_MAP = { show() {}, fit() {}, mark() {}, showUnits() {}, map: { resize() {} } };
const PRINTED_WIDTH_PX = 700;
const PRINTED_MAP_HEIGHT_PX = 360;

function showHeaderAndFooter() {
  byId("subtitle").textContent = `${period(DATA.bottlenecks.parameters)}. Times are ${DATA.status.timezone}.`;
  const withHeadlines = VIEWS.filter((view) => view.headlines && !view.run?.missing);
  const headlines = withHeadlines.flatMap((view) => view.headlines());
  byId("summary").replaceChildren(...headlines.map(([title, text]) => html("li", {}, html("b", {}, title), text)));
  byId("units").textContent = inMiles() ? "Show km" : "Show miles";
  const credit = `Made with tbi-graph on ${DATA.created}; drawn with MapLibre GL JS.`;
  byId("attribution").textContent = `${DATA.attribution} ${credit}`;
}

function makeMainMap() {
  try {
    return new RoadMap("map");
  } catch {
    byId("map").replaceChildren(soft("This browser has no WebGL, so there is no map. The tables still work."));
    return NO_MAP;
  }
}

// Return a second map, which moves together with the first while both are shown.
function twinOf(first) {
  if (first === NO_MAP) return NO_MAP;
  const second = new RoadMap("second-map");
  let following = false; // or the follower's move would move the leader in turn
  function follow(leader, follower) {
    if (following || !byId("maps").classList.contains("twin")) return;
    following = true;
    follower.map.jumpTo({ center: leader.map.getCenter(), zoom: leader.map.getZoom() });
    following = false;
  }
  first.map.on("move", () => follow(first, second));
  second.map.on("move", () => follow(second, first));
  return second;
}

// Show some [colour, label, shape] entries as the legend, and under them the network's classes of road.
function showLegend(entries) {
  const item = ([colour, label, shape]) =>
    html("span", {}, html("i", { class: shape ?? "", style: `background:${colour}` }), label);
  const present = [...new Set(DATA.roads.classes)].sort().map((index) => ROAD_CLASSES[index]);
  const classes = present.length > 1 ? present.map((own) => item([own.colour, own.label, "class"])) : [];
  byId("legend").replaceChildren(html("div", {}, entries.map(item)), html("div", { class: "classes" }, classes));
  byId("legend").hidden = !entries.length;
}

const tabs = VIEWS.filter((view) => !view.underTab).map((view) => {
  return html("button", { role: "tab", onclick: () => go({ view: slug(view.title) }) }, view.title);
});
let secondMap = null; // made when it is first shown

// Show whatever the address names, or else the first view.
function showLinkedView() {
  const view = VIEWS.find(({ title }) => slug(title) === linked("view")) ?? VIEWS[0];
  const { title, draw, run, underTab, twoMaps = false } = view;
  showHeaderAndFooter();
  tabs.forEach((tab) => tab.setAttribute("aria-selected", tab.textContent === (underTab?.() ?? title)));
  document.body.classList.toggle("paged", Boolean(underTab));
  byId("maps").classList.toggle("twin", twoMaps);
  if (twoMaps) secondMap ??= twinOf(mainMap);
  [mainMap, secondMap].forEach((map) => map?.showUnits());

  const panel = byId("panel");
  panel.replaceChildren();
  panel.scrollTop = 0;
  byId("caption").replaceChildren();
  byId("road").hidden = true;
  mainMap.show({});
  if (run?.missing) fill(panel, {}, [html("h2", {}, title), noteOf(run.missing)]);
  showLegend(run?.missing ? [] : draw(panel, mainMap, secondMap));

  const row = ROW_OF.get(linked("road")) ?? null;
  selectRoad(mainMap, row);
  if (row !== null) mainMap.fit(LINES[row]);
}

function switchUnits() {
  remember({ units: inMiles() ? "km" : "miles" });
  showLinkedView();
}

// A map cannot be drawn again while the browser prints, so it keeps its size and is scaled to fit the paper.
function keepMapForPrint() {
  const { clientWidth: width, clientHeight: height } = byId("maps");
  const scale = Math.min(PRINTED_WIDTH_PX / width, PRINTED_MAP_HEIGHT_PX / height, 1);
  byId("maps").style.cssText = `--width:${width}px;--height:${height}px;--scale:${scale}`;
}

const mainMap = makeMainMap();
mainMap.onSelect = (row) => selectRoad(mainMap, row);
connectSearch(mainMap);
byId("tabs").append(...tabs);
byId("units").addEventListener("click", switchUnits);
addEventListener("hashchange", showLinkedView);
new ResizeObserver(() => matchMedia("screen").matches && keepMapForPrint()).observe(byId("maps"));
showLinkedView();
