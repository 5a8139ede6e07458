// What the tabs share, and those that belong to no analysis. Each analysis adds its own in its view.js.
// All of these scripts are joined into one, so a name at the top level of any must be unique among them.

// A view has:
//   position, title   its place among the tabs, and its name
//   draw              fills the panel, draws on the map, and returns the legend's [colour, label, shape] entries
//   run               the run that it needs, if that may be missing
//   headlines         returns [title, sentence] pairs for the top of the page
//   twoMaps           whether `draw` takes a second map
const VIEWS = [];

const MOST_PINS = 15;
const place = (row) => [row.lon, row.lat];
const IS_FEED = DATA.status.source === "speeds";
const SAMPLES = IS_FEED ? "readings" : "vehicles";
const lacksVolumes = (run) => run.parameters.source === "speeds" && !run.parameters.all_traffic;
const legendOf = (bands) => bands.map((band) => [band.colour, band.label]);

function hourUnit(run) {
  if (lacksVolumes(run)) return "index hours";
  return run.parameters.probe_share || run.parameters.all_traffic ? "vehicle-hours" : "probe-vehicle hours";
}

// Return the sentence that says what a run's hours are, if they need one.
function unitNote(run) {
  const { probe_share: share, probe_share_interval: interval } = run.parameters;
  if (interval) return soft(`Counts put the fleet at ${share} of the traffic (95%: ${interval.join(" to ")}).`);
  const index = "There are no volumes. An index hour is what would be lost if each road carried one vehicle a minute.";
  return lacksVolumes(run) && soft(index);
}

// Return a numbered pin for each of the first ranked rows. Clicking one selects its row in the table `list`.
function pinsFor(rows, list) {
  return rows.slice(0, MOST_PINS).map((row, index) => ({
    label: String(row.rank),
    at: place(row),
    title: row.name,
    onclick: () => list.select(index),
  }));
}

// Through the day

const FRAME_MS = 700;
const FEWEST_POINTS_TO_TRIM = 100;
const SPEED_WIDTHS = [3.4, 3, 2.2, 1.5]; // of a road on the map, for each of SPEEDS
const SLOW_BANDS = [0, 1]; // those of SPEEDS that are under a third of free flow
const DAY_CHART = { left: 20, width: 400, bottom: 105, height: 90, ticksY: 121 };

// Return the index in SPEEDS of one of the timeline's roads in one slot, or -1 if it was unobserved.
// A road's speeds are a text with a digit for each slot, and the digits count the bands from 1.
function speedBandAt(roadIndex, slot) {
  return Number(DATA.timeline.speeds[roadIndex][slot]) - 1;
}

// Return the features of the roads that were observed in one slot, coloured by speed.
function speedFeatures(slot) {
  return DATA.timeline.rows.flatMap((row, roadIndex) => {
    const band = speedBandAt(roadIndex, slot);
    if (band < 0) return [];
    return [edgeFeature(row, { colour: SPEEDS[band].colour, width: SPEED_WIDTHS[band] })];
  });
}

// Return the corners of the box that holds nine in ten of many points. With few, no box: the whole map will do.
function boxAroundMost(points) {
  if (points.length < FEWEST_POINTS_TO_TRIM) return [];
  const ascending = (first, second) => first - second;
  const lons = points.map(([lon]) => lon).sort(ascending);
  const lats = points.map(([, lat]) => lat).sort(ascending);
  const low = Math.floor(0.05 * points.length);
  const high = Math.floor(0.95 * points.length);
  return [
    [lons[low], lats[low]],
    [lons[high], lats[high]],
  ];
}

// Return a bar chart of the slow road in each slot, and its bars. Clicking a bar calls `onPick(slot)`.
function slowRoadChart(onPick) {
  const { first_s: firstS, slot_s: slotS, slots, slow_km: slowKm } = DATA.timeline;
  const { left, width, bottom, height, ticksY } = DAY_CHART;
  const mostKm = Math.max(...slowKm, 0.1);
  const gap = 0.6;
  const bars = slowKm.map((km, slot) => {
    const barHeight = (height * km) / mostKm;
    return svg("rect", {
      x: left + (width * slot) / slots,
      y: bottom - barHeight,
      width: width / slots - gap,
      height: barHeight + 1,
      onclick: () => onPick(slot),
    });
  });
  const durationS = slots * slotS;
  const xOf = (seconds) => left + (width * seconds) / durationS;
  const chart = svg(
    "svg",
    { viewBox: "0 0 440 125", role: "img", "aria-label": "Kilometres of slow road through the day" },
    svg("text", { x: left, y: 10 }, `Slow road, up to ${number(mostKm)} km`),
    bars,
    timeTicks(firstS, durationS, xOf, ticksY),
  );
  return { chart, bars };
}

// Return a button that starts and stops calling `advance`. It stops by itself once it has left the page.
function playButton(advance) {
  const button = html("button", { onclick: toggle }, "Play");
  let timer = null;
  function tick() {
    if (button.isConnected) advance();
    else clearInterval(timer);
  }
  function toggle() {
    if (timer) {
      clearInterval(timer);
      timer = null;
    } else {
      timer = setInterval(tick, FRAME_MS);
    }
    button.textContent = timer ? "Pause" : "Play";
  }
  return button;
}

function dayView(panel, map) {
  const { rows, first_s: firstS, slot_s: slotS, slots, slow_km: slowKm } = DATA.timeline;
  const slider = html("input", { id: "slider", type: "range", min: 0, max: slots - 1, "aria-label": "Time of day" });
  const now = html("output", { id: "now" });
  const reading = html("p");
  const { chart, bars } = slowRoadChart(showSlot);
  const play = playButton(() => showSlot((Number(slider.value) + 1) % slots));
  slider.addEventListener("input", () => showSlot(Number(slider.value)));

  function showSlot(slot) {
    slider.value = slot;
    const time = clock(firstS + slot * slotS);
    now.textContent = time;
    byId("caption").textContent = time;
    reading.textContent = `${number(slowKm[slot])} km of road ran under a third of its free-flow speed.`;
    bars.forEach((bar, index) => bar.setAttribute("fill", index === slot ? COLOURS.head : "#c3cad4"));
    map.show({ edges: speedFeatures(slot) });
  }

  const days = DATA.bottlenecks.parameters.dates.length;
  const pooling = `A typical day, from ${days} pooled, in steps of ${slotS / 60} minutes.`;
  fill(panel, {}, [
    html("h2", {}, "Congestion through the day"),
    soft(`${pooling} Each direction is on its own side of the road.`),
    html("div", { class: "player" }, play, slider, now),
    reading,
    chart,
  ]);

  const worstSlot = slowKm.indexOf(Math.max(...slowKm));
  showSlot(worstSlot);
  const slowRows = rows.filter((_, roadIndex) => SLOW_BANDS.includes(speedBandAt(roadIndex, worstSlot)));
  map.fit(boxAroundMost(slowRows.map((row) => LINES[row][0])));
  return [...legendOf(SPEEDS), [COLOURS.road, "unobserved"]];
}

// Data

const VEHICLE_BANDS = [
  { under: 10, colour: "#c6dbef", label: "under 10" },
  { under: 100, colour: "#6baed6", label: "10–99" },
  { under: 1000, colour: "#2171b5", label: "100–999" },
  { under: Infinity, colour: "#08306b", label: `1,000 or more ${SAMPLES}` },
];
const METHOD_CREDITS =
  "Bottlenecks extend Luo, Bao, Cong, Culpepper and Khoa (2021). Propagation follows Lee, Tseng, Shieh and Chen " +
  "(2011), cascades Chiang, Lim, Lee and Kwee (2017), and hot spots the OPS method.";

function fleetFacts(status) {
  const interval = status.interval_s === null ? "" : `, a fix every ${status.interval_s} s`;
  return [
    ["Fleet", `${number(status.vehicles)} vehicles, ${number(status.trips)} trips${interval}`],
    ["Fixes", `${number(status.fixes_read)} read, ${number(status.fixes_matched)} matched to a road`],
  ];
}

function feedFacts(feed) {
  return [
    ["Feed", `${number(feed.edges)} segments, every ${feed.interval_s / 60} min, ${percent(feed.completeness)} complete`],
    ["Readings", `${number(feed.rows_read)} read, ${number(feed.readings)} used`],
    ["Volumes", `${number(feed.edges_with_volumes)} segments have their own`],
  ];
}

function datasetFacts(status) {
  const describeDropped = ([reason, count]) => `${number(count)} ${reason.replaceAll("_", " ")}`;
  const dropped = Object.entries((IS_FEED ? status.speeds : status).dropped).map(describeDropped);
  const partial = Object.entries(status.partial_days).map(([date, share]) => `${date} (${percent(share)})`);
  return facts([
    ["Days", `${status.days}, from ${status.first_day} to ${status.last_day} (${status.timezone})`],
    ["Partial days", partial.join(", ") || "none"],
    ...(IS_FEED ? feedFacts(status.speeds) : fleetFacts(status)),
    ["Left out", dropped.join(", ") || "none"],
    ["Coverage", `${percent(status.network_coverage)} of ${number(status.network_km)} km, counting each direction`],
  ]);
}

function parameterText(value) {
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value === "object") return JSON.stringify(value);
  return String(value);
}

// Return a folded list of the parameters that have a value, for the run under one key of DATA.
function runParameters(key) {
  const run = DATA[key];
  const title = key === "spread" ? `${run.run_id} (spread)` : run.run_id;
  const stated = Object.entries(run.parameters).filter(([, value]) => value !== null && String(value) !== "");
  const list = facts(stated.map(([name, value]) => [name, parameterText(value)]));
  return html("details", {}, html("summary", {}, title), list);
}

// Return the features of the roads that were driven, coloured by their number of vehicles.
function coverageFeatures() {
  return DATA.roads.vehicles.flatMap((vehicles, row) => {
    if (!vehicles) return [];
    const band = VEHICLE_BANDS.findIndex(({ under }) => vehicles < under);
    return [edgeFeature(row, { colour: VEHICLE_BANDS[band].colour, width: 1.1 + 0.35 * band })];
  });
}

function dataView(panel, map) {
  const runKeys = Object.keys(DATA).filter((key) => DATA[key]?.run_id);
  fill(panel, {}, [
    html("h2", {}, "The data behind this report"),
    datasetFacts(DATA.status),
    soft(`A road with few ${SAMPLES} may be congested unseen.`),
    html("h3", {}, "Parameters"),
    runKeys.map(runParameters),
    html("h3", {}, "Methods"),
    soft(METHOD_CREDITS),
  ]);
  map.show({ edges: coverageFeatures() });
  map.fit([]);
  return [[COLOURS.road, IS_FEED ? "no readings" : "never driven"], ...legendOf(VEHICLE_BANDS)];
}

// Service stops

const MOST_STOPS_LISTED = 200;
const STOP_KINDS = {
  layover: { colour: COLOURS.head, label: "layover" },
  "long stop": { colour: COLOURS.queue, label: "long stop" },
  dwell: { colour: COLOURS.other, label: "dwell" },
  listed: { colour: COLOURS.faint, label: "listed" },
};

function stopsView(panel, map) {
  const totals = DATA.status.service_stops;
  const mostHours = Math.max(DATA.stops[0].hours, 1);
  const dots = DATA.stops.map((stop) => {
    const colour = stop.set_aside ? STOP_KINDS[stop.kind].colour : COLOURS.road;
    const radius = 3 + 9 * Math.sqrt(stop.hours / mostHours);
    return feature("Point", place(stop), { name: stop.name, colour, radius });
  });
  const columns = [
    ["Place", (stop) => stop.name || stop.stop_id],
    ["Kind", (stop) => (stop.set_aside ? stop.kind : "kept as delay")],
    ["When", (stop) => `${stop.from_time}–${stop.to_time}`, "short"],
    ["Hours", (stop) => number(stop.hours), "number"],
  ];
  const summary =
    `The fleet spent ${number(totals.hours)} hours at ${number(totals.places)} terminals, stops and ranks, and ` +
    `${number(totals.hours_elsewhere)} at the ends of trips and in lone stands. None of that counts as delay.`;
  fill(panel, {}, [
    html("h2", {}, "Where the fleet stops on purpose"),
    soft(summary),
    table(columns, DATA.stops.slice(0, MOST_STOPS_LISTED), (stop) => map.fit([place(stop)], true)),
    DATA.stops.length > MOST_STOPS_LISTED && soft(`The table has the first ${MOST_STOPS_LISTED}, and the map all.`),
  ]);
  map.show({ dots });
  map.fit([]);
  const kinds = new Set(DATA.stops.map((stop) => stop.kind));
  return [...kinds].map((kind) => [STOP_KINDS[kind].colour, STOP_KINDS[kind].label, "dot"]);
}

if (DATA.stops.length && !IS_FEED) VIEWS.push({ position: 65, title: "Service stops", draw: stopsView });
VIEWS.push({ position: 20, title: "Through the day", draw: dayView });
VIEWS.push({ position: 70, title: "Data", draw: dataView });
