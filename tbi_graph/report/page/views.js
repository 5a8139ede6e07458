// What the tabs share, and those that belong to no analysis. Each analysis adds its own from its folder.
// All of these scripts are joined into one, so a name at the top level of any must be unique among them.

// A view has:
//   position, title   its place among the tabs, and its name
//   draw              fills the panel, draws on the map, and returns the legend's [colour, label, shape] entries
//   run               the run that it needs, if that may be missing
//   headlines         returns [title, sentence] pairs for the top of the page
//   twoMaps           whether `draw` takes a second map
//   underTab          for a view that has no tab or map, returns the title of the tab that it belongs to
const VIEWS = [];

const MOST_PINS = 15;
const place = (row) => [row.lon, row.lat];
const IS_FEED = DATA.status.source === "speeds";
const SAMPLES = IS_FEED ? "readings" : "vehicles";
const lacksVolumes = (run) => run.parameters.source === "speeds" && !run.parameters.all_traffic;
const INDEX_NOTE = "There are no volumes. An index hour is what would be lost if each road carried one vehicle a minute.";
const legendOf = (bands) => bands.map((band) => [band.colour, band.label]);

function hourUnit(run) {
  if (lacksVolumes(run)) return "index hours";
  return run.parameters.probe_share || run.parameters.all_traffic ? "vehicle-hours" : "probe-vehicle hours";
}

// Return the sentence that says what a run's hours are, if they need one.
function unitNote(run) {
  const { probe_share: share, probe_share_interval: range } = run.parameters;
  if (range) return soft(`Counts put the fleet at ${share} of the traffic (95%: ${range.join(" to ")}).`);
  return lacksVolumes(run) && soft(INDEX_NOTE);
}

// Return a numbered pin for each of the first ranked rows. Clicking one selects its row in the table `list`.
function pinsFor(rows, list) {
  return rows.slice(0, MOST_PINS).map((row, index) => ({
    label: String(row.rank),
    at: place(row),
    title: row.name,
    onclick: () => list.select(index),
    "aria-pressed": index === list.selected,
  }));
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
    ["Coverage", `${percent(status.network_coverage)} of ${distanceText(status.network_km)}, counting each direction`],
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
    ["Kind", (stop) => (stop.set_aside ? stop.kind : "kept as delay"), "short"],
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
VIEWS.push({ position: 70, title: "Data", draw: dataView });
