// The report's tab for one day's events.

const MINUTE_MS = 60000;
const THINNEST_BAR_PERCENT = 2;
const ONSET_BANDS = [
  { withinMin: 5, colour: "#2d0b4e", label: "reached within 5 min" },
  { withinMin: 15, colour: "#b5367a", label: "within 15 min" },
  { withinMin: Infinity, colour: "#f99b5b", label: "later" },
];

const minutesBetween = (fromIso, toIso) => (new Date(toIso) - new Date(fromIso)) / MINUTE_MS;
const timeSpan = (fromIso, toIso) => `${timeOf(fromIso)}–${timeOf(toIso)}`;

// Return the colour of one of a cascade's edges, by how soon the cascade reached it.
function onsetColour(edge) {
  const cascade = DATA.cascades.cascades[edge.rank - 1];
  const afterMin = minutesBetween(cascade.start, edge.onset);
  return ONSET_BANDS.find((band) => afterMin <= band.withinMin).colour;
}

// Return a bar that shows when an edge was held up, within the time of its cascade.
function heldUpBar(cascade, edge) {
  const percentOfCascade = (minutes) => (100 * minutes) / cascade.duration_min;
  const left = percentOfCascade(minutesBetween(cascade.start, edge.onset));
  const width = Math.max(percentOfCascade(minutesBetween(edge.onset, edge.clearing)), THINNEST_BAR_PERCENT);
  const style = `margin-left:${left}%;width:${width}%;height:9px;background:${onsetColour(edge)}`;
  return html("div", { style: "width:110px" }, html("div", { style }));
}

// Return the elements that describe one cascade and its edges.
function cascadeDetail(cascade, run) {
  const cost = `${number(cascade.excess_delay_h)} ${hourUnit(run)}`;
  const summary =
    `It reached ${number(cascade.reach_m)} m back and cost ${cost}, ${number(cascade.times_usual)} times the usual ` +
    `delay. ${IS_FEED ? `${cascade.readings} readings show it` : `${cascade.vehicles} probe vehicles were held up`}.`;
  const columns = [
    ["Road", (edge) => edge.name || edge.edge_id],
    ["Held up", (edge) => timeSpan(edge.onset, edge.clearing), "short"],
    ["", (edge) => heldUpBar(cascade, edge)],
  ];
  const edges = run.edges.filter((edge) => edge.rank === cascade.rank);
  return [html("h3", {}, `${cascade.rank}. ${road(cascade)}`), soft(summary), table(columns, edges)];
}

function cascadesView(panel, map) {
  const run = DATA.cascades;
  const rows = run.cascades;
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Began on", road],
    ["When", (row) => timeSpan(row.start, row.end), "short"],
    ["Extra\ndelay, h", (row) => number(row.excess_delay_h), "number"],
  ];
  const list = table(columns, rows, showCascade);
  const detail = html("div", { id: "detail" });

  function showCascade(cascade, _index, move) {
    detail.replaceChildren(...cascadeDetail(cascade, run));
    const edges = run.edges.flatMap((edge) => {
      const width = edge.rank === cascade.rank ? 5 : 3;
      return edgeFeatures([edge.edge_id], { colour: onsetColour(edge), width });
    });
    map.show({ edges, pins: pinsFor(rows, list) });
    if (move) map.fit(pointsOf(cascade.edge_ids), true);
  }

  fill(panel, {}, [
    html("h2", {}, `What went wrong on ${run.parameters.date}`),
    soft(`Against ${run.parameters.history.length} other days of its type. The daily queues are left out.`),
    list,
    detail,
    notes(run.notes),
  ]);
  if (rows.length) list.select(0, false);
  map.fit(pointsOf(rows.flatMap((row) => row.edge_ids)));
  return legendOf(ONSET_BANDS);
}

function cascadeHeadlines() {
  const { cascades, parameters, enough_data: enoughData } = DATA.cascades;
  const title = `On ${parameters.date}`;
  if (!cascades.length && enoughData === false) return [[title, `There were too few ${SAMPLES} to tell what happened.`]];
  if (!cascades.length) {
    const watched = DATA.cascades.watched_km === undefined ? "roads" : `${number(DATA.cascades.watched_km)} km`;
    const size = IS_FEED ? "" : ` One that held up under ${parameters.min_vehicles} of them would not show.`;
    return [[title, `No event showed on the ${watched} that had enough ${SAMPLES}.${size}`]];
  }
  const [worst] = cascades;
  const subject = cascades.length > 1 ? `${cascades.length} unusual events. The worst` : "1 unusual event. It";
  const story = `began at ${timeOf(worst.start)} on ${road(worst)}, and lasted ${worst.duration_min} minutes`;
  return [[title, `${subject} ${story}.`]];
}

VIEWS.push({ position: 40, title: "Cascades", draw: cascadesView, run: DATA.cascades, headlines: cascadeHeadlines });
