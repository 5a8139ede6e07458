// The report's tabs for the ranking, and for the two models side by side.

const DIAGRAM_PLOT = { left: 62, top: 8, width: 360, height: 170 };
const CELL_OVERLAP = 0.5; // so that no seam shows between a diagram's cells
const LABEL_HEIGHT = 13;

const metres = (length) => `${number(Math.round(length))} m`;
const savedH = (row) => row.hours_saved_per_day ?? null; // an older run has none
const withInfluenced = (row) => [row.edge_id, ...row.influenced];

// Time runs to the right and traffic runs upwards, so a queue hangs down from the dashed line of its head.
function timeSpaceDiagram(diagram, startS) {
  const { left, top, width, height } = DIAGRAM_PLOT;
  const windows = diagram.queue_m.length;
  const durationS = windows * diagram.window_s;
  const metresBefore = (edge) => sum(diagram.length_m.slice(0, edge));
  const totalM = sum(diagram.length_m);
  const headM = metresBefore(diagram.head + 1);
  const xOf = (seconds) => left + (width * seconds) / durationS;
  const yOf = (alongM) => top + height * (1 - alongM / totalM);

  function cell(edge, windowIndex, speedKmh) {
    if (speedKmh === null) return null;
    const offsetS = windowIndex * diagram.window_s;
    const startY = yOf(metresBefore(edge));
    const endY = yOf(metresBefore(edge + 1));
    const attributes = {
      x: xOf(offsetS),
      y: endY,
      width: width / windows + CELL_OVERLAP,
      height: startY - endY + CELL_OVERLAP,
      fill: speedColour(speedKmh / diagram.free_kmh[edge]),
    };
    return svg("rect", attributes, svg("title", {}, `${clock(startS + offsetS)}: ${number(speedKmh)} km/h`));
  }

  const cells = diagram.speed_kmh.map((speeds, edge) => speeds.map((kmh, index) => cell(edge, index, kmh)));
  const label = (y, text) => svg("text", { x: left - 5, y: y + 4, "text-anchor": "end" }, text);
  const headY = yOf(headM);
  const longestM = Math.max(...diagram.queue_m);
  const tailY = (queueM) => yOf(Math.max(headM - queueM, 0));
  const tail = diagram.queue_m.flatMap((queueM, index) =>
    [index, index + 1].map((bound) => `${xOf(bound * diagram.window_s)},${tailY(queueM)}`),
  );
  return svg(
    "svg",
    { id: "diagram", viewBox: "0 0 440 200", role: "img", "aria-label": "Speed along the approach through time" },
    svg("rect", { x: left, y: top, width, height, fill: "#f0f2f5" }),
    svg("g", { "shape-rendering": "crispEdges" }, cells),
    svg("line", { x1: left, x2: left + width, y1: headY, y2: headY, stroke: COLOURS.ink, "stroke-dasharray": "4 3" }),
    label(headY, "head"),
    longestM > 0 && svg("polyline", { points: tail.join(" "), fill: "none", stroke: COLOURS.other, "stroke-width": 2 }),
    longestM > 0 && label(Math.max(tailY(longestM), headY + LABEL_HEIGHT), metres(longestM)),
    timeTicks(startS, durationS, xOf, top + height + 16),
  );
}

function diagramKey() {
  const swatch = (band) => html("span", { style: `color:${band.colour}` }, " ■ ");
  const entries = SPEEDS.map((band) => [swatch(band), band.label]);
  return soft("Speed on the approach: ", entries, ". The blue line is the tail of the queue.");
}

// Return the list of a bottleneck's figures, without those that it lacks.
function bottleneckFacts(row, run) {
  const pairs = [];
  if (row.hours_saved_per_day !== undefined) {
    const { hours_saved_per_day_low: low, hours_saved_per_day_high: high } = row;
    const interval = low === null ? "" : ` (95%: ${number(low)} to ${number(high)})`;
    const doubt = row.next_bottleneck ? ". But most of its traffic would only join the next queue" : "";
    pairs.push(["A repair saves", `${number(row.hours_saved_per_day)} ${hourUnit(run)} a day${interval}${doubt}`]);
  }
  let delay = `${number(row.delay_h_per_day)} ${hourUnit(run)} a day`;
  if (row.delay_h_per_day_low !== null) {
    delay += ` (95%: ${number(row.delay_h_per_day_low)} to ${number(row.delay_h_per_day_high)})`;
  }
  pairs.push(["Delay", delay]);
  if (row.delay_s_per_vehicle) pairs.push(["A vehicle loses", `${number(Math.round(row.delay_s_per_vehicle))} s`]);
  if (row.delay_cost !== null) {
    pairs.push(["Cost", `${number(row.delay_h_per_day * run.parameters.value_of_time)} a day`]);
  }
  if (row.onset) {
    const days = `${row.days_active} of ${row.days_observed} observed days`;
    pairs.push(["Queued", `${row.onset} to ${row.clearing}, on ${days}`]);
    const usualQueue = `${metres(row.mean_queue_m)} on average, reaching ${metres(row.queue_m)}`;
    pairs.push(["Queue", `${usualQueue}; ${metres(row.worst_queue_m)} on the worst day`]);
  }
  if (row.travel_time_index) {
    const usual = `${number(row.travel_time_index)} times free flow`;
    pairs.push(["Travel time", `${usual}; allow ${number(row.planning_time_index)} times`]);
  }
  let evidence = `${number(row.observations)} ${SAMPLES}`;
  if (row.top_k_share !== null) {
    evidence += `; stays in the list in ${percent(row.top_k_share)} of resamples`;
  }
  pairs.push(["Evidence", evidence]);
  pairs.push(["Edge", row.edge_id]);
  return facts(pairs);
}

function bottleneckDetail(row, run, diagram) {
  const startS = secondsOf(run.parameters.from);
  return html(
    "div",
    {},
    html("h3", {}, `${row.rank}. ${road(row)}`),
    diagram && [timeSpaceDiagram(diagram, startS), diagramKey()],
    bottleneckFacts(row, run),
  );
}

// Draw each bottleneck, and in `colour` the edges that it influences. If one is selected, the others' are faint.
function drawRanking(map, rows, list, selected, colour) {
  const edges = rows.flatMap((row) => {
    const isFaint = selected && row !== selected;
    const influencedStyle = isFaint ? { colour: COLOURS.faint, width: 2.5 } : { colour, width: 4 };
    const headStyle = { colour: COLOURS.head, width: row === selected ? 5.5 : 4.5 };
    return [...edgeFeatures(row.influenced, influencedStyle), ...edgeFeatures([row.edge_id], headStyle)];
  });
  map.show({ edges, pins: pinsFor(rows, list) });
}

function bottlenecksView(panel, map) {
  const run = DATA.bottlenecks;
  const rows = run.bottlenecks;
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Road", road],
    [lacksVolumes(run) ? "Saves\nindex" : "Saves\nh a day", (row) => number(savedH(row)), "number"],
    [lacksVolumes(run) ? "Delay\nindex" : "Delay\nh a day", (row) => number(row.delay_h_per_day), "number"],
    ["Queue\nm", (row) => number(Math.round(row.queue_m)), "number"],
  ];
  const list = table(columns, rows, showBottleneck);
  const detail = html("div", { id: "detail" });

  function showBottleneck(row, index, move) {
    detail.replaceChildren(bottleneckDetail(row, run, DATA.diagrams[index]));
    drawRanking(map, rows, list, row, COLOURS.queue);
    if (move) map.fit(pointsOf(withInfluenced(row)), true);
  }

  fill(panel, {}, [
    html("h2", {}, "The roads that cause the most delay"),
    soft(`${period(run.parameters)}. Select one to see its queue.`),
    list,
    detail,
    unitNote(run),
    notes(run.notes),
  ]);
  if (rows.length) list.select(0, false);
  map.fit(pointsOf(rows.flatMap((row) => row.influenced)));
  return [
    [COLOURS.head, "bottleneck"],
    [COLOURS.queue, "the selected queue"],
    [COLOURS.faint, "other queues"],
  ];
}

// Add one model's ranking to the panel, and draw it on its own map.
function showModel(panel, { title, rows, colour, map, captionId }) {
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Road", road],
    ["Roads\nreached", (row) => row.influenced.length, "number"],
    ["Delay\nh a day", (row) => number(row.delay_h_per_day), "number"],
  ];
  const list = table(columns, rows, (row) => map.fit(pointsOf(withInfluenced(row)), true));
  panel.append(html("h3", {}, title), list);
  byId(captionId).textContent = title;
  drawRanking(map, rows, list, null, colour);
}

function modelsView(panel, map, secondMap) {
  const spillbackRows = DATA.bottlenecks.bottlenecks;
  const spreadRows = DATA.spread.bottlenecks;
  const spillbackIds = new Set(spillbackRows.map((row) => row.edge_id));
  const inBoth = spreadRows.filter((row) => spillbackIds.has(row.edge_id));
  const explanation =
    "Spillback follows queues back from their heads. " +
    "Spread, from Luo et al. (2021), follows traffic volume downstream. ";
  panel.append(
    html("h2", {}, "Two models of a bottleneck"),
    soft(explanation, `Here they agree on ${inBoth.length} of ${spillbackIds.size} roads.`),
  );
  showModel(panel, {
    title: "Spillback: the heads of queues",
    rows: spillbackRows,
    colour: COLOURS.queue,
    map,
    captionId: "caption",
  });
  showModel(panel, {
    title: "Spread: busy roads that feed others",
    rows: spreadRows,
    colour: COLOURS.other,
    map: secondMap,
    captionId: "second-caption",
  });
  secondMap.map.resize();
  map.fit(pointsOf([...spillbackRows, ...spreadRows].flatMap(withInfluenced)));
  return [
    [COLOURS.head, "bottleneck"],
    [COLOURS.queue, "its queue"],
    [COLOURS.other, "the roads that it feeds"],
  ];
}

function bottleneckHeadlines() {
  const run = DATA.bottlenecks;
  const rows = run.bottlenecks;
  if (!rows.length) return [["Bottlenecks", plainNote(run.notes[0])]];
  const [worst] = rows;
  const perDay = (hours) => `${number(hours)} ${hourUnit(run)} a day`;
  const each = `each vehicle ${number(Math.round(worst.delay_s_per_vehicle))} s`;
  const hasSavings = savedH(worst) !== null && !lacksVolumes(run);
  const loss = lacksVolumes(run) ? each : perDay(worst.delay_h_per_day);
  const effect = hasSavings ? `, and a repair would save ${perDay(savedH(worst))}` : ` and costs ${loss}`;
  const cost = `Its queue reaches ${metres(worst.queue_m)}${effect}.`;
  const doubt = worst.at_data_edge ? " The data ends here, so its cause may lie further on." : "";
  const saving = hasSavings ? `Repairs would save ${perDay(sum(rows.map(savedH)))}. ` : "";
  const { from, to } = run.parameters;
  const share = `${percent(run.coverage)} of the delay in congestion from ${from} to ${to}`;
  return [
    ["The worst bottleneck", `${road(worst)}. ${cost}${doubt}`],
    [`The top ${rows.length} together`, `${saving}Their queues hold ${share}.`],
  ];
}

VIEWS.push({ position: 10, title: "Bottlenecks", draw: bottlenecksView, headlines: bottleneckHeadlines });
if (!DATA.spread.missing) VIEWS.push({ position: 60, title: "Two models", draw: modelsView, twoMaps: true });
