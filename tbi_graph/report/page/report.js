// The summary, the tabs, and the two maps.

VIEWS.sort((first, second) => first.position - second.position);

function summary() {
  const headlines = VIEWS.filter((view) => view.headlines && !view.run?.missing).flatMap((view) => view.headlines());
  return headlines.map(([title, text]) => html("li", {}, html("b", {}, title), text));
}

// The map of the second model is made when it is first shown, and the two then move together.
function twinOf(first) {
  const second = new RoadMap("second-map");
  let following = false;
  for (const [leader, follower] of [[first, second], [second, first]]) {
    leader.map.on("move", () => {
      if (following || !byId("maps").classList.contains("twin")) return;
      following = true;
      follower.map.jumpTo({ center: leader.map.getCenter(), zoom: leader.map.getZoom() });
      following = false;
    });
  }
  return second;
}

function start() {
  byId("subtitle").textContent = `${period(DATA.bottlenecks.parameters)}. Times are ${DATA.status.timezone}.`;
  byId("summary").append(...summary());
  byId("attribution").textContent = `${DATA.attribution} Made with tbi-graph on ${DATA.created}; drawn with MapLibre GL JS.`;
  let map, second;
  try {
    map = new RoadMap("map");
  } catch {
    map = second = { show() {}, fit() {}, map: { resize() {} } };
    byId("map").replaceChildren(soft("This browser has no WebGL, so there is no map. The tables still work."));
  }
  const tabs = VIEWS.map(({ title }, at) => html("button", { role: "tab", onclick: () => open(at) }, title));
  function open(index) {
    const { title, draw, run, twoMaps = false } = VIEWS[index];
    const panel = byId("panel");
    tabs.forEach((tab, at) => tab.setAttribute("aria-selected", at === index));
    byId("maps").classList.toggle("twin", twoMaps);
    if (twoMaps) second ??= twinOf(map);
    for (const id of ["panel", "caption"]) byId(id).replaceChildren();
    map.show({});
    if (run?.missing) fill(panel, {}, [html("h2", {}, title), notes([run.missing])]);
    const legend = run?.missing ? [] : draw(panel, map, second);
    byId("legend").replaceChildren(...legend.map(([colour, label, shape]) =>
      html("span", {}, html("i", { class: shape ?? "", style: `background:${colour}` }), label)));
    byId("legend").style.display = legend.length ? "" : "none";
  }
  byId("tabs").append(...tabs);
  open(0);
  return map;
}

const mainMap = start();
