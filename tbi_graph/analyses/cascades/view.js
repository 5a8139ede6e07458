// The report's tab for the calendar, and one day's events.

const MINUTE_MS = 60000;
const DAY_FROM_TOP_PX = 280; // so that a long calendar leaves the chosen day's events in view
const THINNEST_BAR_PERCENT = 2;
const ONSET_BANDS = [
  { withinMin: 5, colour: "#2d0b4e", label: "reached within 5 min" },
  { withinMin: 15, colour: "#b5367a", label: "within 15 min" },
  { withinMin: Infinity, colour: "#f99b5b", label: "later" },
];

const minutesBetween = (fromIso, toIso) => (new Date(toIso) - new Date(fromIso)) / MINUTE_MS;
const timeSpan = (fromIso, toIso) => `${timeOf(fromIso)}–${timeOf(toIso)}`;

// Return the colour of one of a cascade's edges, by how soon the cascade reached it.
function onsetColour(cascade, edge) {
  const afterMin = minutesBetween(cascade.start, edge.onset);
  return ONSET_BANDS.find((band) => afterMin <= band.withinMin).colour;
}

// Return a bar that shows when an edge was held up, within the time of its cascade.
function heldUpBar(cascade, edge) {
  const percentOfCascade = (minutes) => (100 * minutes) / cascade.duration_min;
  const left = percentOfCascade(minutesBetween(cascade.start, edge.onset));
  const width = Math.max(percentOfCascade(minutesBetween(edge.onset, edge.clearing)), THINNEST_BAR_PERCENT);
  const style = `margin-left:${left}%;width:${width}%;height:9px;background:${onsetColour(cascade, edge)}`;
  return html("div", { style: "width:110px" }, html("div", { style }));
}

// Return the elements that describe one cascade and its edges.
function cascadeDetail(cascade, run) {
  const cost = `${number(cascade.excess_delay_h)} ${hourUnit(run)}`;
  const summary =
    `It reached ${lengthText(cascade.reach_m)} back and cost ${cost}, ${number(cascade.times_usual)} times the usual ` +
    `delay. ${IS_FEED ? `${cascade.readings} readings show it` : `${cascade.vehicles} probe vehicles were held up`}.`;
  const columns = [
    ["Road", (edge) => [edge.name || edge.edge_id, landmarkOf(ROW_OF.get(edge.edge_id))].filter(Boolean).join(", at ")],
    ["Held up", (edge) => timeSpan(edge.onset, edge.clearing), "short"],
    ["", (edge) => heldUpBar(cascade, edge)],
  ];
  const edges = run.edges.filter((edge) => edge.rank === cascade.rank);
  return [html("h3", {}, `${cascade.rank}. ${road(cascade)}`), soft(summary), table(columns, edges)];
}

function cascadesView(panel, map) {
  const isOfTheRun = !CALENDAR_DAYS.has(linked("date")) || linked("date") === DATA.cascades.parameters.date;
  const run = isOfTheRun ? DATA.cascades : dayAsRun(CALENDAR_DAYS.get(linked("date")));
  const rows = run.cascades;
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Began on", road],
    ["When", (row) => timeSpan(row.start, row.end), "short"],
    [lacksVolumes(run) ? "Extra\ndelay, index" : "Extra\ndelay, h", (row) => number(row.excess_delay_h), "number"],
  ];
  const list = table(columns, rows, showCascade);
  const detail = html("div", { id: "detail" });

  function showCascade(cascade, _index, move) {
    detail.replaceChildren(...cascadeDetail(cascade, run));
    const edges = run.edges.flatMap((edge) => {
      const width = edge.rank === cascade.rank ? 5 : 3;
      return edgeFeatures([edge.edge_id], { colour: onsetColour(rows[edge.rank - 1], edge), width });
    });
    map.show({ edges, pins: pinsFor(rows, list) });
    if (move) map.fit(pointsOf(cascade.edge_ids), true);
  }

  fill(panel, {}, [
    calendarOf(run.parameters.date),
    html("h2", { id: "day" }, dateText(run.parameters.date)),
    soft(`Against the other days of its type, in ${hourUnit(run)}. The daily queues are left out.`),
    list,
    detail,
    notes(run.notes),
  ]);
  map.fit(pointsOf(rows.flatMap((row) => row.edge_ids)));
  list.selectLinked();
  if (linked("date") && panel.scrollHeight > panel.clientHeight) panel.scrollTop = byId("day").offsetTop - DAY_FROM_TOP_PX;
  return legendOf(ONSET_BANDS);
}

function shownDayHeadlines() {
  const { cascades, parameters, enough_data: enoughData } = DATA.cascades;
  const title = `On ${parameters.date}`;
  if (!cascades.length && enoughData === false) return [[title, `There were too few ${SAMPLES} to tell what happened.`]];
  if (!cascades.length) {
    const watched = DATA.cascades.watched_km === undefined ? "roads" : distanceText(DATA.cascades.watched_km);
    const size = IS_FEED ? "" : ` One that held up under ${parameters.min_vehicles} of them would not show.`;
    return [[title, `No event showed on the ${watched} that had enough ${SAMPLES}.${size}`]];
  }
  const [worst] = cascades;
  const subject = cascades.length > 1 ? `${cascades.length} unusual events. The worst` : "1 unusual event. It";
  const story = `began at ${timeOf(worst.start)} on ${road(worst)}, and lasted ${worst.duration_min} minutes`;
  return [[title, `${subject} ${story}.`]];
}

function cascadeHeadlines() {
  const [[title, text]] = shownDayHeadlines();
  const [worst] = worstDays();
  if (!worst?.cascades || worst.date === DATA.cascades.parameters.date) return [[title, text]];
  const link = html("a", { href: linkTo({ view: "cascades", date: worst.date }) }, dateText(worst.date));
  return [[title, [text, " The worst day was ", link, "."]]];
}

VIEWS.push({ position: 40, title: "Cascades", draw: cascadesView, run: DATA.cascades, headlines: cascadeHeadlines });
