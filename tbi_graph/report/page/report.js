// The summary, the tabs, and the two maps.

VIEWS.sort((first, second) => first.position - second.position);

// Takes the place of a map in a browser that cannot draw one.
const NO_MAP = { show() {}, fit() {}, map: { resize() {} } };

function showHeaderAndFooter() {
  byId("subtitle").textContent = `${period(DATA.bottlenecks.parameters)}. Times are ${DATA.status.timezone}.`;
  const withHeadlines = VIEWS.filter((view) => view.headlines && !view.run?.missing);
  for (const [title, text] of withHeadlines.flatMap((view) => view.headlines())) {
    byId("summary").append(html("li", {}, html("b", {}, title), text));
  }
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

// Show some [colour, label, shape] entries as the legend, or hide it if there are none.
function showLegend(entries) {
  const items = entries.map(([colour, label, shape]) => {
    const swatch = html("i", { class: shape ?? "", style: `background:${colour}` });
    return html("span", {}, swatch, label);
  });
  byId("legend").replaceChildren(...items);
  byId("legend").style.display = entries.length ? "" : "none";
}

// Make a tab for each view, and open the first.
function showTabs(map) {
  let secondMap = null; // made when it is first shown
  const tabs = VIEWS.map((view, index) => html("button", { role: "tab", onclick: () => openTab(index) }, view.title));

  function openTab(selected) {
    const { title, draw, run, twoMaps = false } = VIEWS[selected];
    tabs.forEach((tab, index) => tab.setAttribute("aria-selected", index === selected));
    byId("maps").classList.toggle("twin", twoMaps);
    if (twoMaps) secondMap ??= twinOf(map);

    const panel = byId("panel");
    panel.replaceChildren();
    byId("caption").replaceChildren();
    map.show({});
    if (run?.missing) {
      fill(panel, {}, [html("h2", {}, title), notes([run.missing])]);
      showLegend([]);
    } else {
      const legend = draw(panel, map, secondMap);
      showLegend(legend);
    }
  }

  byId("tabs").append(...tabs);
  openTab(0);
}

showHeaderAndFooter();
const mainMap = makeMainMap();
showTabs(mainMap);
