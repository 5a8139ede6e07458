// The report's tabs for the ranking, and for the two models side by side.

const RANKING_LEGEND = [
  [COLOURS.head, "bottleneck"],
  [COLOURS.queue, "the selected queue"],
  [COLOURS.faint, "other queues"],
];

const REST_OF_DELAY = {
  other_queues: "in other queues",
  held_back: "in queues held back",
  ordinary: "in ordinary waits",
  scattered: "in slowing short of a queue",
};

const savedH = (row) => row.hours_saved_per_day ?? null; // an older run has none
const withInfluenced = (row) => [row.edge_id, ...row.influenced];

// Return the list of a bottleneck's figures, without those that it lacks.
function bottleneckFacts(row, run) {
  const pairs = row.diagnosis ? [["Why", row.diagnosis]] : [];
  if (row.hours_saved_per_day !== undefined) {
    const range = interval(row.hours_saved_per_day_low, row.hours_saved_per_day_high);
    const doubt = row.next_bottleneck ? ". But most of its traffic would only join the next queue" : "";
    pairs.push(["A repair saves", `${number(row.hours_saved_per_day)} ${hourUnit(run)} a day${range}${doubt}`]);
  }
  const delayRange = interval(row.delay_h_per_day_low, row.delay_h_per_day_high);
  pairs.push(["Delay", `${number(row.delay_h_per_day)} ${hourUnit(run)} a day${delayRange}`]);
  if (row.delay_s_per_vehicle) pairs.push(["A vehicle loses", duration(row.delay_s_per_vehicle)]);
  if (row.delay_cost !== null) {
    pairs.push(["Cost", `${number(row.delay_h_per_day * run.parameters.value_of_time)} a day`]);
  }
  if (row.onset) {
    const days = `${row.days_active} of ${row.days_observed} observed days`;
    pairs.push(["Queued", `${row.onset} to ${row.clearing}, on ${days}`]);
    const usualQueue = `${lengthText(row.mean_queue_m)} on average, reaching ${lengthText(row.queue_m)}`;
    pairs.push(["Queue", `${usualQueue}; ${lengthText(row.worst_queue_m)} on the worst day`]);
  }
  if (row.travel_time_index) {
    const usual = `${number(row.travel_time_index)} times free flow`;
    pairs.push(["Travel time", `${usual}; allow ${number(row.planning_time_index)} times`]);
  }
  let evidence = `${VERDICTS[row.evidence]}: ${number(row.observations)} ${SAMPLES}`;
  if (row.top_k_share !== null) {
    evidence += `; stays in the list in ${percent(row.top_k_share)} of resamples`;
  }
  pairs.push(["Evidence", evidence]);
  pairs.push(["Edge", row.edge_id]);
  return facts(pairs);
}

function bottleneckDetail(row, run) {
  const diagram = run.diagrams[row.rank - 1];
  const startS = secondsOf(run.parameters.from);
  return html(
    "div",
    {},
    html("h3", {}, `${row.rank}. ${road(row)}`),
    html("a", { class: "to-page", href: pageLink(run, row.rank) }, "Open its page, to print"),
    diagram && [timeSpaceDiagram(diagram, startS, 460, 190), diagramKey()],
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

// Return a paragraph on how much of the network's delay a ranking holds, and where the rest is.
function restOfDelay(run) {
  const wholeH = run.network_delay_h_per_day;
  if (!wholeH) return null;
  const share = (part) => percent(run.delay_account[part] / wholeH);
  const rest = Object.entries(REST_OF_DELAY).filter(([part]) => run.delay_account[part] >= wholeH / 200);
  return soft(
    `These queues hold ${share("listed")} of all delay. The network loses ${number(wholeH)} ${hourUnit(run)} a day.`,
    rest.length > 0 && ` The rest: ${rest.map(([part, words]) => `${share(part)} ${words}`).join(", ")}.`,
  );
}

function rankingView(panel, map, run, heading) {
  const rows = run.bottlenecks;
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Road", (row) => (row.group && row.group !== row.rank ? `${road(row)} (with ${row.group})` : road(row))],
    [lacksVolumes(run) ? "Saves\nindex" : "Saves\nh a day", (row) => number(savedH(row)), "number"],
    [lacksVolumes(run) ? "Delay\nindex" : "Delay\nh a day", (row) => number(row.delay_h_per_day), "number"],
    [`Queue\n${lengthUnit()}`, (row) => lengthNumber(row.queue_m), "number"],
  ];
  const list = table(columns, rows, showBottleneck);
  const detail = html("div", { id: "detail" });

  function showBottleneck(row, _index, move) {
    detail.replaceChildren(bottleneckDetail(row, run));
    drawRanking(map, rows, list, row, COLOURS.queue);
    if (move) map.fit(pointsOf(withInfluenced(row)), true);
  }

  fill(panel, {}, [
    html("h2", {}, heading),
    soft(`${period(run.parameters)}.`, rows.length > 0 && " Select one to see its queue."),
    list,
    detail,
    restOfDelay(run),
    unitNote(run),
    notes(run.notes),
  ]);
  map.fit(pointsOf(rows.flatMap((row) => row.influenced)));
  list.selectLinked();
  return RANKING_LEGEND;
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

// Return a sentence on what limited a ranking's choice of roads, or "" if nothing did.
function constraintNote({ parameters: { budget, include, exclude } }) {
  const limits = [
    budget !== null && `a budget of ${number(budget)}`,
    include.length && `${include.length} road(s) put in beforehand`,
    exclude.length && `${exclude.length} road(s) ruled out`,
  ].filter(Boolean);
  return limits.length ? ` They were chosen with ${limits.join(" and ")}, so worse ones may be missing.` : "";
}

function bottleneckHeadlines() {
  const run = DATA.bottlenecks;
  const rows = run.bottlenecks;
  if (!rows.length) return [["Bottlenecks", noteText(run.notes[0])]];
  const [worst] = rows;
  const perDay = (hours) => `${number(hours)} ${hourUnit(run)} a day`;
  const each = `each vehicle ${duration(worst.delay_s_per_vehicle)}`;
  const hasSavings = savedH(worst) !== null && !lacksVolumes(run);
  const loss = lacksVolumes(run) ? each : perDay(worst.delay_h_per_day);
  const effect = hasSavings ? `, and a repair would save ${perDay(savedH(worst))}` : ` and costs ${loss}`;
  const cost = `Its queue reaches ${lengthText(worst.queue_m)}${effect}.`;
  const doubt = worst.at_data_edge ? " There is no data just beyond it, so its cause may lie further on." : "";
  const weakness = worst.evidence === "uncertain" ? " The evidence for it is weak." : "";
  const total = perDay(sum(rows.map(savedH)));
  const flowOn = rows.some((row) => row.group || row.next_bottleneck);
  const saved = flowOn ? `at most ${total}, since some queues flow into others` : total;
  const saving = hasSavings ? `Repairs would save ${saved}. ` : "";
  const { from, to } = run.parameters;
  const wholeH = run.network_delay_h_per_day; // an older run has none
  const held = wholeH ? `${percent(run.delay_account.listed / wholeH)} of all delay` : `${percent(run.coverage)} of the delay in queues`;
  const share = `${held} from ${from} to ${to}`;
  return [
    [constraintNote(run) ? "The first choice" : "The worst bottleneck", `${road(worst)}. ${cost}${doubt}${weakness}`],
    [`The top ${rows.length} together`, `${saving}Their queues hold ${share}.${constraintNote(run)}`],
  ];
}

function bottlenecksView(panel, map) {
  const run = DATA.bottlenecks;
  return rankingView(panel, map, run, constraintNote(run) ? "The roads that were chosen" : "The roads that cause the most delay");
}

VIEWS.push({ position: 10, title: "Bottlenecks", draw: bottlenecksView, headlines: bottleneckHeadlines });
if (!DATA.spread.missing) VIEWS.push({ position: 60, title: "Two models", draw: modelsView, twoMaps: true });
