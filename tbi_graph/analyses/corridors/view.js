// The report's tab for corridors and bus routes: the figures, the speed contour, and the time by departure.

const CORRIDOR_CHART = { width: 520, left: 126, right: 20 };
const CONTOUR_HEIGHT = 330;
const DEPARTURES_HEIGHT = 120;
const DAY_S = 86_400;

const travelTime = (seconds) => (seconds < 100 ? `${Math.round(seconds)}\u00a0s` : `${(seconds / 60).toFixed(1)}\u00a0min`);
const contourSpanS = ({ speed_kmh: speeds, window_s: windowS }) => speeds[0].length * windowS;

function corridorFacts(run) {
  const hours = lacksVolumes(run) ? "" : `; its roads lose ${number(run.delay_h_per_day)} ${hourUnit(run)} a day`;
  const dwell = run.parameters.route ? " with dwell" : "";
  const indices = `planning time index ${run.planning_time_index.toFixed(2)}, buffer index ${percent(run.buffer_index)}`;
  return facts([
    ["Length", `${distanceText(run.length_m / 1000)}, ${percent(run.observed_share)} measured each day`],
    ["Free flow", travelTime(run.free_flow_s)],
    ["Mean", `${travelTime(run.mean_s)}${dwell}; travel time index ${run.travel_time_index.toFixed(2)}`],
    ["95th percentile", `${travelTime(run.p95_s)}; ${indices}`],
    ["Delay", `${travelTime(run.delay_s_per_trip)} a trip${hours}`],
  ]);
}

function contourChart(run) {
  const { width, left, right } = CORRIDOR_CHART;
  const { contour } = run;
  const [top, height] = [8, CONTOUR_HEIGHT - 30];
  const xOf = (seconds) => left + ((width - left - right) * seconds) / contourSpanS(contour);
  const yOf = (alongM) => top + height * (1 - alongM / run.length_m);
  const cells = run.edges.flatMap((edge, position) =>
    colourRuns(contour.speed_kmh[position], edge.free_flow_kmh).map(({ first, end, colour }) =>
      svg("rect", {
        x: xOf(first * contour.window_s),
        y: yOf(edge.from_m + edge.length_m),
        width: xOf(end * contour.window_s) - xOf(first * contour.window_s) + CELL_OVERLAP,
        height: (height * edge.length_m) / run.length_m + CELL_OVERLAP,
        fill: colour,
      }),
    ),
  );
  let lastY = Infinity;
  const labels = contour.places.map(([alongM, name]) => {
    const y = yOf(alongM);
    if (lastY - y < LABEL_HEIGHT) return null;
    lastY = y;
    return [
      svg("line", { x1: left - 4, x2: left, y1: y, y2: y, stroke: COLOURS.ink }),
      svg("text", { class: "cross", x: left - 7, y: y + 4, "text-anchor": "end" }, axisName(name)),
    ];
  });
  return chart(
    width, CONTOUR_HEIGHT, "Speed along the corridor through the day", { class: "contour" },
    svg("rect", { x: left, y: top, width: width - left - right, height, fill: "#f0f2f5" }),
    svg("g", { "shape-rendering": "crispEdges" }, cells),
    labels,
    timeTicks(contour.start_s, contourSpanS(contour), xOf, top + height + 16),
  );
}

function departuresChart(run) {
  const { width, left, right } = CORRIDOR_CHART;
  const { contour, departures } = run;
  const area = { left, top: 8, width: width - left - right, height: DEPARTURES_HEIGHT - 30 };
  const { grid, yOf } = valueAxis(Math.max(...departures.map((row) => row.p95_s)) / 60, area);
  const xOf = (seconds) => left + (area.width * seconds) / contourSpanS(contour);
  const sinceStartS = (row) => (secondsOf(row.time) - contour.start_s + DAY_S) % DAY_S;
  function line(key, stroke, strokeWidth) {
    const steps = departures.map((row, index) => {
      const goesOn = index > 0 && sinceStartS(row) - sinceStartS(departures[index - 1]) === contour.window_s;
      return `${goesOn ? "L" : "M"}${xOf(sinceStartS(row))},${yOf(row[key] / 60)}`;
    });
    return svg("path", { d: steps.join(""), fill: "none", stroke, "stroke-width": strokeWidth });
  }
  const freeY = yOf(run.free_flow_s / 60);
  return chart(
    width, DEPARTURES_HEIGHT, "Travel time by time of departure", {},
    grid,
    svg("text", { x: left - 40, y: area.top + area.height / 2, "text-anchor": "end" }, "minutes"),
    svg("line", { x1: left, x2: left + area.width, y1: freeY, y2: freeY, stroke: COLOURS.ink, "stroke-dasharray": "4 3" }),
    run.parameters.dates.length > 1 && line("p95_s", COLOURS.queue, 1),
    line("mean_s", COLOURS.other, 2),
    timeTicks(contour.start_s, contourSpanS(contour), xOf, DEPARTURES_HEIGHT - 6),
  );
}

function corridorCauses(run, map) {
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Bottleneck", (row) => `${road(row)}${row.on_corridor ? "" : " (off the corridor)"}`],
    ["Queued", (row) => row.queued.join(", ").replaceAll("-", "–")],
    ["Of its\ndelay", (row) => percent(row.share), "number"],
  ];
  return table(columns, run.bottlenecks, (row) => map.fit([place(row)], true));
}

function sectionsTable(sections, map) {
  const speed = (key) => (row) => (row[key] === null ? "–" : Math.round(converted(row[key])));
  const seconds = (key) => (row) => (row[key] === null ? "–" : Math.round(row[key]));
  const times = [
    ["Running\ns", seconds("running_s"), "number"],
    ["Dwell\ns", seconds("dwell_s"), "number"],
  ];
  const columns = [
    ["From, to", (row) => `${row.from_stop} → ${row.to_stop}`],
    ...[20, 50, 80].map((share) => [`${share}th\n${speedUnit()}`, speed(`p${share}_kmh`), "number"]),
    ...(sections.some((row) => row.dwell_s !== null) ? times : []),
    ["Trips", (row) => row.trips, "number"],
  ];
  return table(columns, sections, (row) => map.fit(pointsOf(row.edge_ids), true));
}

function corridorsView(panel, map) {
  const run = DATA.corridors.find(({ name }) => name === linked("corridor")) ?? DATA.corridors[0];
  const choice = ({ name }) =>
    html("button", { "aria-pressed": name === run.name, onclick: () => go({ view: "corridors", corridor: name }) }, name);
  const isOneDay = run.parameters.dates.length === 1;
  const causes = corridorCauses(run, map);
  fill(panel, {}, [
    DATA.corridors.length > 1 && html("div", { class: "choices wrapping" }, DATA.corridors.map(choice)),
    html("h2", {}, run.name),
    soft(`Journeys that begin from ${period(run.parameters)}.`),
    corridorFacts(run),
    html("h3", {}, isOneDay ? "Speeds on that day" : "Speeds on the median day"),
    contourChart(run),
    soft(SPEEDS.map((band) => keyEntry(band.colour, band.label)), "Traffic runs upwards, and grey has no data."),
    html("h3", {}, "Travel time by departure"),
    departuresChart(run),
    soft(keyEntry(COLOURS.other, "mean"), !isOneDay && keyEntry(COLOURS.queue, "95th percentile"), "Free flow is dashed."),
    html("h3", {}, "Bottlenecks that hold it up"),
    run.bottlenecks.length ? causes : soft("None that the evidence supports has a queue on it in these hours."),
    run.sections.length > 0 && [html("h3", {}, "From stop to stop"), sectionsTable(run.sections, map)],
    notes(run.notes),
  ]);

  const colourOf = (edge) => (edge.speed_kmh === null ? "#8b95a3" : speedColour(edge.speed_kmh / edge.free_flow_kmh));
  map.show({
    edges: run.edges.flatMap((edge) => edgeFeatures([edge.edge_id], { colour: colourOf(edge), width: 5 })),
    pins: pinsFor(run.bottlenecks, causes),
  });
  map.fit(pointsOf(run.edge_ids));
  byId("caption").textContent = `${run.parameters.from} to ${run.parameters.to}`;
  return [...legendOf(SPEEDS), ["#8b95a3", "no data"]];
}

if (DATA.corridors.length) VIEWS.push({ position: 25, title: "Corridors", draw: corridorsView });
