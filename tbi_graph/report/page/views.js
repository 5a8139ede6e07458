// Each view fills the panel, draws on the map and returns its legend: [colour, label, shape] entries.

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

function propagationView(panel, map) {
  const run = DATA.patterns, areas = run.areas.slice(0, 30), detail = html("div", { id: "detail" });
  const area = new Map(run.areas.map((row) => [row.area_id, row]));
  const rules = run.rules.filter((rule) => rule.source !== rule.target);
  const list = table([
    ["Area", (row) => row.area_id, "short"],
    ["Its head", road],
    ["Usually", (row) => `${row.onset}–${row.clearing}`, "short"],
    ["Days", (row) => row.days, "number"],
  ], areas, (row, _, move) => {
    const own = rules.filter((rule) => [rule.source, rule.target].includes(row.area_id));
    const linked = [...new Set([row.area_id, ...own.flatMap((rule) => [rule.source, rule.target])])].map((id) => area.get(id));
    const describe = (id) => `${id} ${area.get(id).name}`;
    detail.replaceChildren(html("h3", {}, `Rules of ${describe(row.area_id)}`), own.length ? table([
      ["From", (rule) => describe(rule.source)], ["To", (rule) => describe(rule.target)],
      ["After\nmin", (rule) => rule.lag_min, "number"], ["Share\nof days", (rule) => percent(rule.confidence), "number"],
    ], own) : soft("No rule links it with another area."));
    const shown = [...new Set([...areas, ...linked])];
    map.show({
      edges: shown.flatMap((other) => edgeFeatures(other.edge_ids,
        other === row ? { colour: COLOURS.queue, width: 4.5 } : linked.includes(other) ? { colour: COLOURS.other, width: 4 } : { colour: COLOURS.faint, width: 2.5 })),
      links: own.map((rule) => arrow(place(area.get(rule.source)), place(area.get(rule.target)), 1 + 1.5 * rule.confidence)),
      pins: linked.map((other) => ({ label: other.area_id, at: place(other), onclick: () => areas.includes(other) && list.select(areas.indexOf(other)) })),
    });
    map.fit(pointsOf((move || own.length ? linked : areas).flatMap((other) => other.edge_ids)), move);
  });
  fill(panel, {}, [html("h2", {}, "Where congestion recurs, and where it spreads"),
    soft(`${period(run.parameters)}. An arrow joins two areas that are congested in turn and share their traffic.`), list, detail, notes(run.notes)]);
  if (areas.length) list.select(Math.max(areas.findIndex((row) => rules.some((rule) => rule.source === row.area_id)), 0), false);
  return [[COLOURS.queue, "the selected area"], [COLOURS.other, "linked areas"], [COLOURS.faint, "other areas"]];
}

function cascadesView(panel, map) {
  const run = DATA.cascades, rows = run.cascades, detail = html("div", { id: "detail" });
  const reached = [[5, "#2d0b4e", "reached within 5 min"], [15, "#b5367a", "within 15 min"], [Infinity, "#f99b5b", "later"]];
  const minutes = (from, to) => (new Date(to) - new Date(from)) / 60000;
  const colour = (edge) => reached.find(([limit]) => minutes(rows[edge.rank - 1].start, edge.onset) <= limit)[1];
  const list = table([
    ["#", (row) => row.rank, "number"],
    ["Began on", road],
    ["When", (row) => `${timeOf(row.start)}–${timeOf(row.end)}`, "short"],
    ["Extra\ndelay, h", (row) => number(row.excess_delay_h), "number"],
  ], rows, (row, _, move) => {
    const edges = run.edges.filter((edge) => edge.rank === row.rank);
    const bar = (edge) => {
      const [left, width] = [minutes(row.start, edge.onset), minutes(edge.onset, edge.clearing)].map((span) => (100 * span) / row.duration_min);
      return html("div", { style: "width:110px" }, html("div", { style: `margin-left:${left}%;width:${Math.max(width, 2)}%;height:9px;background:${colour(edge)}` }));
    };
    detail.replaceChildren(html("h3", {}, `${row.rank}. ${road(row)}`),
      soft(`It reached ${number(row.reach_m)} m back and cost ${number(row.excess_delay_h)} ${hourUnit(run)}, ${number(row.times_usual)} times the usual delay. ${row.vehicles} probe vehicles were held up.`),
      table([["Road", (edge) => edge.name || edge.edge_id], ["Held up", (edge) => `${timeOf(edge.onset)}–${timeOf(edge.clearing)}`, "short"], ["", bar]], edges));
    map.show({ edges: run.edges.flatMap((edge) => edgeFeatures([edge.edge_id], { colour: colour(edge), width: edge.rank === row.rank ? 5 : 3 })), pins: pinsFor(rows, list) });
    if (move) map.fit(pointsOf(row.edge_ids), true);
  });
  fill(panel, {}, [html("h2", {}, `What went wrong on ${run.parameters.date}`),
    soft(`Against ${run.parameters.history.length} other days of its type. The daily queues are left out.`), list, detail, notes(run.notes)]);
  if (rows.length) list.select(0, false);
  map.fit(pointsOf(rows.flatMap((row) => row.edge_ids)));
  return reached.map(([, shade, label]) => [shade, label]);
}

function hotspotsView(panel, map) {
  const run = DATA.hotspots, rows = run.nodes, heaviest = rows[0]?.weight;
  const weight = run.parameters.predictor === "flow" ? "Expected passes" : "Weight";
  const junction = (row) => row.name || row.node_id;
  const list = table([["#", (row) => row.rank, "number"], ["Junction", junction], [weight, (row) => number(row.weight), "number"]], rows, (row) => map.fit([place(row)], true));
  fill(panel, {}, [
    html("h2", {}, "Where it will be busy next"),
    soft(`Predicted at ${timeOf(run.time)} on ${run.time.slice(0, 10)}, for the next ${run.parameters.horizon_s} seconds, from ${number(run.vehicles)} probe vehicles.`),
    list, run.regions.length > 0 && html("h3", {}, "Regions"),
    table([["Around", junction], ["Pattern", (row) => row.pattern, "short"], ["Same vehicles", (row) => percent(row.same_vehicles), "number"]], run.regions), notes(run.notes),
  ]);
  map.show({
    edges: run.regions.flatMap((region) => edgeFeatures(region.edge_ids, { colour: COLOURS.head, width: 3 })),
    dots: rows.map((row) => feature("Point", place(row), { name: row.name, radius: 3 + 11 * Math.sqrt(row.weight / heaviest), colour: row.hot ? COLOURS.queue : COLOURS.other })),
    pins: pinsFor(rows.slice(0, 5), list),
  });
  map.fit(rows.map(place));
  return [[COLOURS.queue, "hot junction", "dot"], [COLOURS.other, "busy junction", "dot"], [COLOURS.head, "region"]];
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

function dataView(panel, map) {
  const status = DATA.status, bands = [[10, "#c6dbef", "under 10"], [100, "#6baed6", "10–99"], [1000, "#2171b5", "100–999"], [Infinity, "#08306b", "1,000 or more vehicles"]];
  const runs = ["bottlenecks", "spread", "patterns", "cascades", "hotspots"].filter((name) => DATA[name]?.parameters);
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
