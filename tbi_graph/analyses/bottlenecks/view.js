// The report's tabs for the ranking, and for the two models side by side.

function bottleneckFacts(row, run) {
  const interval = row.delay_h_per_day_low === null ? "" : ` (95%: ${number(row.delay_h_per_day_low)} to ${number(row.delay_h_per_day_high)})`;
  return facts([
    ["Delay", `${number(row.delay_h_per_day)} ${hourUnit(run)} a day${interval}`],
    row.delay_cost !== null && ["Cost", `${number(row.delay_h_per_day * run.parameters.value_of_time)} a day`],
    row.onset && ["Queued", `${row.onset} to ${row.clearing}, on ${row.days_active} of ${row.days_observed} observed days`],
    row.onset && ["Queue", `${number(row.mean_queue_m)} m on average, ${number(row.worst_queue_m)} m at worst`],
    row.travel_time_index && ["Travel time", `${number(row.travel_time_index)} times free flow; allow ${number(row.planning_time_index)} times`],
    ["Evidence", `${number(row.observations)} vehicles${row.top_k_share === null ? "" : `; stays in the list in ${percent(row.top_k_share)} of resamples`}`],
    ["Edge", row.edge_id],
  ]);
}

function drawRanking(map, rows, list, chosen, colour) {
  const edges = rows.flatMap((row) => [
    edgeFeatures(row.influenced, chosen && row !== chosen ? { colour: COLOURS.faint, width: 2.5 } : { colour, width: 4 }),
    edgeFeatures([row.edge_id], { colour: COLOURS.head, width: row === chosen ? 5.5 : 4.5 }),
  ]);
  map.show({ edges: edges.flat(), pins: pinsFor(rows, list) });
}

function bottlenecksView(panel, map) {
  const run = DATA.bottlenecks, rows = run.bottlenecks, detail = html("div", { id: "detail" });
  const list = table([
    ["#", (row) => row.rank, "number"],
    ["Road", road],
    ["Delay\nh a day", (row) => number(row.delay_h_per_day), "number"],
    ["Queue\nm", (row) => number(Math.round(row.queue_m)), "number"],
    ["Sample", (row) => number(row.observations), "number"],
  ], rows, (row, index, move) => {
    const diagram = DATA.diagrams[index];
    detail.replaceChildren(html("div", {},
      html("h3", {}, `${row.rank}. ${road(row)}`),
      diagram && timeSpaceDiagram(diagram, secondsOf(run.parameters.from)),
      diagram && html("p", { class: "soft" }, "Speed on the approach: ", SPEEDS.map((band) => [html("span", { style: `color:${band.colour}` }, " ■ "), band.label])),
      bottleneckFacts(row, run)));
    drawRanking(map, rows, list, row, COLOURS.queue);
    if (move) map.fit(pointsOf([row.edge_id, ...row.influenced]), true);
  });
  fill(panel, {}, [html("h2", {}, "The roads that cause the most delay"), soft(`${period(run.parameters)}. Select one to see its queue.`), list, detail, notes(run.notes)]);
  if (rows.length) list.select(0, false);
  map.fit(pointsOf(rows.flatMap((row) => row.influenced)));
  return [[COLOURS.head, "bottleneck"], [COLOURS.queue, "the selected queue"], [COLOURS.faint, "other queues"]];
}

function modelsView(panel, map, second) {
  const sides = [
    [DATA.bottlenecks, map, COLOURS.queue, "Spillback: the heads of queues", "caption"],
    [DATA.spread, second, COLOURS.other, "Spread: busy roads that feed others", "second-caption"],
  ];
  const chosen = new Set(DATA.bottlenecks.bottlenecks.map((row) => row.edge_id));
  fill(panel, {}, [html("h2", {}, "Two models of a bottleneck"), soft(
    "Spillback follows queues back from their heads. Spread, from Luo et al. (2021), follows traffic volume downstream. ",
    `Here they agree on ${DATA.spread.bottlenecks.filter((row) => chosen.has(row.edge_id)).length} of ${chosen.size} roads.`)]);
  for (const [run, own, colour, title, caption] of sides) {
    const list = table([["#", (row) => row.rank, "number"], ["Road", road], ["Roads\nreached", (row) => row.influenced.length, "number"], ["Delay\nh a day", (row) => number(row.delay_h_per_day), "number"]],
      run.bottlenecks, (row) => own.fit(pointsOf([row.edge_id, ...row.influenced]), true));
    fill(panel, {}, [html("h3", {}, title), list]);
    byId(caption).textContent = title;
    drawRanking(own, run.bottlenecks, list, null, colour);
  }
  second.map.resize();
  map.fit(pointsOf(sides.flatMap(([run]) => run.bottlenecks.flatMap((row) => [row.edge_id, ...row.influenced]))));
  return [[COLOURS.head, "bottleneck"], [COLOURS.queue, "its queue"], [COLOURS.other, "the roads that it feeds"]];
}

function bottleneckHeadlines() {
  const run = DATA.bottlenecks;
  const rows = run.bottlenecks;
  if (!rows.length) return [["Bottlenecks", plainNote(run.notes[0])]];
  const [worst] = rows;
  const cost = `Its queue reaches ${number(Math.round(worst.queue_m))} m and costs ${number(worst.delay_h_per_day)} ${hourUnit(run)} a day.`;
  const doubt = worst.at_data_edge ? " The data ends here, so its cause may lie further on." : "";
  const total = rows.reduce((sum, row) => sum + row.delay_h_per_day, 0);
  const share = `${percent(run.coverage)} of the delay in congestion from ${run.parameters.from} to ${run.parameters.to}`;
  return [
    ["The worst bottleneck", `${road(worst)}. ${cost}${doubt}`],
    [`The top ${rows.length} together`, `${number(total)} ${hourUnit(run)} a day: ${share}.`],
  ];
}

VIEWS.push({ position: 10, title: "Bottlenecks", draw: bottlenecksView, headlines: bottleneckHeadlines });
VIEWS.push({ position: 60, title: "Two models", draw: modelsView, twoMaps: true });
