// The summary, the tabs, and the two maps.

const VIEWS = [
  ["Bottlenecks", bottlenecksView],
  ["Through the day", dayView],
  ["Propagation", propagationView, DATA.patterns],
  ["Cascades", cascadesView, DATA.cascades],
  ["Hot spots", hotspotsView, DATA.hotspots],
  ["Two models", modelsView],
  ["Data", dataView],
];

function summary() {
  const run = DATA.bottlenecks, rows = run.bottlenecks, [worst] = rows, [event] = DATA.cascades.cascades ?? [];
  const items = [];
  if (worst) {
    const total = rows.reduce((sum, row) => sum + row.delay_h_per_day, 0);
    items.push(["The worst bottleneck", `${road(worst)}. Its queue reaches ${number(Math.round(worst.queue_m))} m and costs ${number(worst.delay_h_per_day)} ${hourUnit(run)} a day.${worst.at_data_edge ? " The data ends here, so its cause may lie further on." : ""}`]);
    items.push([`The top ${rows.length} together`, `${number(total)} ${hourUnit(run)} a day: ${percent(run.coverage)} of the delay in congestion from ${run.parameters.from} to ${run.parameters.to}.`]);
  } else {
    items.push(["Bottlenecks", plainNote(run.notes[0])]);
  }
  if (DATA.patterns.areas) {
    const daily = DATA.patterns.areas.filter((area) => area.confidence >= 0.5).length;
    items.push(["What recurs", `${number(DATA.patterns.areas.length)} areas were congested on more than one day, and ${daily} of them on at least half of the days.`]);
  }
  if (DATA.cascades.cascades) {
    const count = DATA.cascades.cascades.length;
    items.push([`On ${DATA.cascades.parameters.date}`, event
      ? `${count} unusual event${count > 1 ? "s. The worst" : ". It"} began at ${timeOf(event.start)} on ${road(event)}, and lasted ${event.duration_min} minutes.`
      : "Nothing unusual stood out from the daily queues."]);
  }
  return items.map(([title, text]) => html("li", {}, html("b", {}, title), text));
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
  const tabs = VIEWS.map(([title], at) => html("button", { role: "tab", onclick: () => open(at) }, title));
  function open(index) {
    const [title, view, run] = VIEWS[index], panel = byId("panel");
    tabs.forEach((tab, at) => tab.setAttribute("aria-selected", at === index));
    byId("maps").classList.toggle("twin", view === modelsView);
    if (view === modelsView) second ??= twinOf(map);
    for (const id of ["panel", "caption"]) byId(id).replaceChildren();
    map.show({});
    if (run?.missing) fill(panel, {}, [html("h2", {}, title), notes([run.missing])]);
    const legend = run?.missing ? [] : view(panel, map, second);
    byId("legend").replaceChildren(...legend.map(([colour, label, shape]) =>
      html("span", {}, html("i", { class: shape ?? "", style: `background:${colour}` }), label)));
    byId("legend").style.display = legend.length ? "" : "none";
  }
  byId("tabs").append(...tabs);
  open(0);
  return map;
}

const mainMap = start();
