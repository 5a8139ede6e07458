// What the tabs share, and the two that belong to no analysis. Each analysis adds its own in its view.js.

// A view has:
//   position, title   its place among the tabs, and its name
//   draw              fills the panel, draws on the map, and returns the legend's [colour, label, shape] entries
//   run               the run that it needs, if that may be missing
//   headlines         returns [title, sentence] pairs for the top of the page
//   twoMaps           whether `draw` takes a second map
const VIEWS = [];

const SPEED_LEGEND = SPEEDS.map((band) => [band.colour, band.label]);
const MOST_PINS = 15;
const place = (row) => [row.lon, row.lat];
const hourUnit = (run) => (run.parameters.probe_share ? "vehicle-hours" : "probe-vehicle hours");
const pinsFor = (rows, list, label = (row) => String(row.rank)) =>
  rows.slice(0, MOST_PINS).map((row, at) => ({ label: label(row), at: place(row), title: row.name, onclick: () => list.select(at) }));

// The corners of the box that holds nine in ten of many points. With few, no box: the whole map will do.
function mostOf(points) {
  const sorted = (axis) => points.map((point) => point[axis]).sort((a, b) => a - b);
  return points.length < 100 ? [] : [0.05, 0.95].map((share) => [0, 1].map((axis) => sorted(axis)[Math.floor(share * points.length)]));
}

function dayView(panel, map) {
  const { rows, speeds, first_s: firstS, slot_s: slotS, slots, slow_km: slowKm } = DATA.timeline;
  const slider = html("input", { id: "slider", type: "range", min: 0, max: slots - 1, "aria-label": "Time of day", oninput: draw });
  const now = html("output", { id: "now" }), reading = html("p"), most = Math.max(...slowKm, 0.1);
  const bars = slowKm.map((km, slot) => svg("rect", {
    x: 20 + (400 * slot) / slots, y: 105 - (90 * km) / most, width: 400 / slots - 0.6, height: (90 * km) / most + 1,
    onclick: () => { slider.value = slot; draw(); },
  }));
  function draw() {
    const slot = Number(slider.value);
    now.textContent = byId("caption").textContent = clock(firstS + slot * slotS);
    reading.textContent = `${number(slowKm[slot])} km of road ran under a third of its free-flow speed.`;
    bars.forEach((bar, at) => bar.setAttribute("fill", at === slot ? COLOURS.head : "#c3cad4"));
    const edges = rows.flatMap((row, at) => {
      const band = Number(speeds[at][slot]);
      return band ? [edgeFeature(row, { colour: SPEEDS[band - 1].colour, width: [3.4, 3, 2.2, 1.5][band - 1] })] : [];
    });
    map.show({ edges });
  }
  let timer = null;
  const play = html("button", { onclick: () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      if (!slider.isConnected) return clearInterval(timer);
      slider.value = (Number(slider.value) + 1) % slots;
      draw();
    }, 700);
    play.textContent = timer ? "Pause" : "Play";
  } }, "Play");
  fill(panel, {}, [
    html("h2", {}, "Congestion through the day"),
    soft(`A typical day, from ${DATA.bottlenecks.parameters.dates.length} pooled, in steps of ${slotS / 60} minutes. Each direction is on its own side of the road.`),
    html("div", { class: "player" }, play, slider, now), reading,
    svg("svg", { viewBox: "0 0 440 125", role: "img", "aria-label": "Kilometres of slow road through the day" },
      svg("text", { x: 20, y: 10 }, `Slow road, up to ${number(most)} km`), bars,
      timeTicks(firstS, slots * slotS, (seconds) => 20 + (400 * seconds) / (slots * slotS), 121)),
  ]);
  slider.value = slowKm.indexOf(Math.max(...slowKm));
  draw();
  map.fit(mostOf(rows.filter((_, at) => "12".includes(speeds[at][slider.value])).map((row) => LINES[row][0])));
  return [...SPEED_LEGEND, [COLOURS.road, "unobserved"]];
}

function dataView(panel, map) {
  const status = DATA.status, bands = [[10, "#c6dbef", "under 10"], [100, "#6baed6", "10–99"], [1000, "#2171b5", "100–999"], [Infinity, "#08306b", "1,000 or more vehicles"]];
  const runs = Object.keys(DATA).filter((name) => DATA[name]?.run_id);
  const stated = (run) => Object.entries(run.parameters).filter(([, value]) => value !== null && String(value) !== "")
    .map(([name, value]) => [name, Array.isArray(value) ? value.join(", ") : typeof value === "object" ? JSON.stringify(value) : String(value)]);
  fill(panel, {}, [
    html("h2", {}, "The data behind this report"),
    facts([
      ["Days", `${status.days}, from ${status.first_day} to ${status.last_day} (${status.timezone})`],
      ["Fleet", `${number(status.vehicles)} vehicles, ${number(status.trips)} trips${status.interval_s === null ? "" : `, a fix every ${status.interval_s} s`}`],
      ["Fixes", `${number(status.fixes_read)} read, ${number(status.fixes_matched)} matched to a road`],
      ["Left out", Object.entries(status.dropped).map(([reason, count]) => `${number(count)} ${reason.replaceAll("_", " ")}`).join(", ") || "none"],
      ["Coverage", `${percent(status.network_coverage)} of ${number(status.network_km)} km, counting each direction`],
    ]),
    soft("A fleet is a sample. A road that it seldom drives may be congested unseen."),
    html("h3", {}, "Parameters"),
    runs.map((name) => html("details", {}, html("summary", {}, DATA[name].run_id + (name === "spread" ? " (spread)" : "")), facts(stated(DATA[name])))),
    html("h3", {}, "Methods"),
    soft("Bottlenecks extend Luo, Bao, Cong, Culpepper and Khoa (2021). Propagation follows Lee, Tseng, Shieh and Chen (2011), cascades Chiang, Lim, Lee and Kwee (2017), and hot spots the OPS method."),
  ]);
  map.show({ edges: DATA.roads.vehicles.flatMap((count, row) => {
    const band = bands.findIndex(([limit]) => count < limit);
    return count ? [edgeFeature(row, { colour: bands[band][1], width: 1.1 + 0.35 * band })] : [];
  }) });
  map.fit([]);
  return [[COLOURS.road, "never driven"], ...bands.map(([, shade, label]) => [shade, label])];
}

VIEWS.push({ position: 20, title: "Through the day", draw: dayView });
VIEWS.push({ position: 70, title: "Data", draw: dataView });
