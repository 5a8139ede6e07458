// The report's tab for junctions, and each junction's page: its movements, and its probes folded over one cycle.

const MOST_JUNCTIONS_LISTED = 30;
const JUNCTION_DRAWING = { size: 360, armPx: 112, lanePx: 13 };
const FOLDED_CHART = { width: 360, height: 190, left: 40, top: 8, beforeM: 200, beyondM: 80 };
const SERVICE_LEVELS = [
  { levels: "ABC", colour: "#0072b2", label: "A to C: up to 35 s" },
  { levels: "D", colour: "#f99b5b", label: "D: to 55 s" },
  { levels: "E", colour: "#b5367a", label: "E: to 80 s" },
  { levels: "F", colour: "#2d0b4e", label: "F: over 80 s" },
];
const NO_LEVEL = "#8b95a3";

const levelColour = (row) => SERVICE_LEVELS.find(({ levels }) => levels.includes(row.level_of_service))?.colour ?? NO_LEVEL;
const approachesOf = (junction) => DATA.junctions.approaches.filter((row) => row.junction === junction.rank && !row.is_inner);
const movementsOf = (junction) => DATA.junctions.movements.filter((row) => row.junction === junction.rank);
const approachName = (row) => `${row.name || `Edge ${row.edge_id}`} ${row.direction}`;
const signed = (value) => value.toLocaleString("en", { signDisplay: "exceptZero" });
const wholeOrDash = (value) => (value === null ? "–" : number(Math.round(value)));

function junctionAdvice(junction) {
  const savedH = (junction.greens_save_h_per_day ?? 0) + (junction.shift_saves_h_per_day ?? 0);
  const saving = `That should save about ${number(Number(savedH.toPrecision(2)))} ${hourUnit(DATA.junctions)} a day.`;
  return junction.advice && `${junction.advice} ${saving}`;
}

function junctionFacts(junction) {
  const unit = hourUnit(DATA.junctions);
  const fromAhead = junction.from_ahead_h_per_day ? `, ${number(junction.from_ahead_h_per_day)} in queues from further on` : "";
  const pairs = [
    ["Why", junction.diagnosis],
    junction.advice && ["Advice", junctionAdvice(junction)],
    ["Lost here", `${number(junction.delay_h_per_day)} ${unit} a day${fromAhead}`],
    junction.elsewhere_h_per_day > 0 && ["Causes elsewhere", `${number(junction.elsewhere_h_per_day)} ${unit} a day`],
    !IS_FEED && ["Signal", junction.cycle_s ? `a cycle of ${junction.cycle_s} s` : "no fixed cycle shows"],
    ["Evidence", `${number(junction.observations)} ${SAMPLES}`],
  ];
  return facts(pairs.filter(Boolean));
}

// Return the unit vector, in the drawing, from a junction along one of its edges.
function armOf(edgeId, arrives) {
  const line = LINES[ROW_OF.get(edgeId)];
  const [near, ...rest] = arrives ? line.toReversed() : line;
  const offsets = rest.map(([lon, lat]) => [(lon - near[0]) * LON_SCALE * METRES_A_DEGREE, (near[1] - lat) * METRES_A_DEGREE]);
  const [x, y] = offsets.find((offset) => Math.hypot(...offset) > 30) ?? offsets.at(-1);
  const length = Math.hypot(x, y) || 1;
  return [x / length, y / length];
}

// Draw each movement as an arrow: its width is its volume, and its colour its level of service.
function movementsDrawing(junction) {
  const { size, armPx, lanePx } = JUNCTION_DRAWING;
  const movements = movementsOf(junction).filter((row) => row.delay_s !== null);
  const side = DATA.drive_on === "left" ? -1 : 1;
  const at = ([x, y], along, across) => [along * x + side * across * y, along * y - side * across * x];
  const most = Math.max(...movements.map((row) => row.volume_vph));
  const arrows = movements.map((row) => {
    const [from, onto] = [armOf(row.edge_id, true), armOf(row.to_edge_id, false)];
    const lane = lanePx * (1.5 + side * ({ left: -0.8, right: 0.8 }[row.movement] ?? 0) - (row.movement === "u-turn" ? 1 : 0));
    const width = 1.5 + (7 * row.volume_vph) / most;
    const endPx = armPx * { through: 0.8, left: 0.62, right: 0.62, "u-turn": 0.45 }[row.movement];
    const bend = `C${at(from, 15, lane)} ${at(onto, 15, -lane)} ${at(onto, 45, -lane)}`;
    const head = [at(onto, endPx + 7 + width, -lane), at(onto, endPx, 3 + 0.7 * width - lane), at(onto, endPx, -3 - 0.7 * width - lane)];
    return svg(
      "g", {},
      svg("title", {}, `${approachName(row)}, ${row.movement}: ${wholeOrDash(row.delay_s)} s a vehicle`),
      svg("path", {
        d: `M${at(from, armPx, lane)}L${at(from, 45, lane)}${bend}L${at(onto, endPx, -lane)}`,
        fill: "none", stroke: levelColour(row), "stroke-width": width, opacity: 0.85,
      }),
      svg("polygon", { points: head.join(" "), fill: levelColour(row) }),
    );
  });
  const arms = movements.flatMap((row) => [armOf(row.edge_id, true), armOf(row.to_edge_id, false)]);
  const roads = arms.map((arm) => svg("path", { d: `M0,0L${at(arm, armPx, 0)}`, stroke: "#e8edf2", "stroke-width": 6 * lanePx }));
  const labels = approachesOf(junction)
    .filter((row) => movements.some((own) => own.edge_id === row.edge_id))
    .map((row) => {
      const arm = armOf(row.edge_id, true);
      const [x, y] = at(arm, armPx + 14, Math.abs(arm[0]) > 0.7 ? 4 * lanePx : 0);
      const anchor = Math.abs(arm[0]) > 0.7 ? (arm[0] > 0 ? "end" : "start") : "middle";
      return svg("text", { x: Math.abs(arm[0]) > 0.7 ? Math.sign(x) * (size / 2 - 4) : x, y: y + 4, "text-anchor": anchor }, approachName(row));
    });
  const centre = { transform: `translate(${size / 2},${size / 2 - 20})` };
  return chart(size, size - 40, "The junction's movements, with north at the top", {}, svg("g", centre, roads, arrows, labels));
}

// Draw the paths of an approach's probes against its green. Each is placed by the green in which it crossed.
function foldedChart(approach, { paths }, cycleS) {
  const { width, height, left, top, beforeM, beyondM } = FOLDED_CHART;
  const [plotWidth, plotHeight] = [width - left - 18, height - top - 24];
  const firstS = Math.round((approach.green_s - cycleS) / 10 - 1) * 10;
  const xOf = (seconds) => (plotWidth * (seconds - firstS)) / (cycleS + 20);
  const yOf = (metres) => (plotHeight * (beyondM - metres)) / (beforeM + beyondM);
  const lines = paths.map((path) =>
    svg("polyline", {
      points: path.map(([seconds, metres]) => `${xOf(seconds)},${yOf(metres)}`).join(" "),
      fill: "none", stroke: COLOURS.ink, opacity: 0.35,
    }),
  );
  const stepS = cycleS > 70 ? 20 : 10;
  const ticks = Array.from({ length: 30 }, (_, index) => (index - 10) * stepS).filter((own) => own >= firstS && xOf(own) <= plotWidth);
  return chart(
    width, height, `Paths on ${approachName(approach)}, folded over one cycle`, {},
    svg(
      "svg", { x: left, y: top, width: plotWidth, height: plotHeight },
      svg("rect", { width: plotWidth, height: plotHeight, fill: "#f6f7f9" }),
      svg("rect", { x: xOf(0), width: xOf(approach.green_s) - xOf(0), height: plotHeight, fill: "#009e7330" }),
      lines,
      svg("path", { d: `M0,${yOf(0)}H${xOf(0)}M${xOf(approach.green_s)},${yOf(0)}H${plotWidth}`, stroke: COLOURS.queue, "stroke-width": 3 }),
    ),
    ticks.map((seconds) => svg("text", { x: left + xOf(seconds), y: height - 8, "text-anchor": "middle" }, `${seconds} s`)),
    [0, -100, -200].map((metres) =>
      svg("text", { x: left - 4, y: top + yOf(metres) + 3, "text-anchor": "end" }, metres ? lengthText(-metres) : "line"),
    ),
  );
}

function serviceTable(labels, rows) {
  const measures = [
    [DATA.junctions.parameters.all_traffic ? "Vehicles\nan hour" : "Probes\nan hour", "volume_vph", wholeOrDash],
    ["Delay\ns", "delay_s", wholeOrDash],
    ["LOS", "level_of_service", (level) => level ?? "–"],
    [`Queue\n${lengthUnit()}`, "queue_m", (metres) => (metres === null ? "–" : lengthNumber(metres))],
    ["On\ngreen", "arrivals_on_green", percent],
    ["Split\nfailures", "split_failures", percent],
    ["Blocked", "blocked", percent],
    ["Sample", "observations", number],
  ].filter(([, key]) => rows.some((row) => row[key] !== null));
  return table([...labels, ...measures.map(([heading, key, text]) => [heading, (row) => text(row[key]), "number"])], rows);
}

function signalSection(junction) {
  const timed = approachesOf(junction).filter((row) => row.green_s !== null);
  const plans = DATA.junctions.plans.filter((plan) => plan.junction === junction.rank);
  const columns = [
    ["Approach", approachName, "short"],
    ["Green\ns", (row) => `${row.green_is_least ? "≥ " : ""}${row.green_s}`, "number"],
    ["Change\ns", (row) => (row.suggested_green_s ? signed(row.suggested_green_s - row.green_s) : "–"), "number"],
    ["After the signal\nbefore, s", (row) => row.offset_s ?? "–", "number"],
  ];
  const charts = timed.flatMap((row) => {
    const folded = DATA.junctions.folded.find(({ edge_id: id }) => id === row.edge_id);
    return folded ? [html("section", {}, soft(approachName(row)), foldedChart(row, folded, junction.cycle_s))] : [];
  });
  return [
    html("h3", {}, "The signal, as the probes show it"),
    soft(plans.map((plan) => `From ${plan.from_time} to ${plan.to_time} the cycle is ${plan.cycle_s} s. `)),
    table(columns, timed),
    charts.length > 0 && [
      html("div", { class: "pair" }, charts),
      soft("Each line is a probe, placed by the green (shaded) in which it crossed. A flat line is a wait."),
    ],
  ];
}

function junctionPageView(panel) {
  const run = DATA.junctions;
  const junction = run.junctions.find(({ rank }) => String(rank) === linked("junction")) ?? run.junctions[0];
  const movements = movementsOf(junction);
  const drawing = movements.some((row) => row.delay_s !== null) && [
    movementsDrawing(junction),
    soft(SERVICE_LEVELS.map(({ colour, label }) => keyEntry(colour, label)), "Width is volume, and north is up."),
  ];
  fill(panel, {}, [
    html("div", { class: "tools" }, html("a", { href: linkTo({ view: "junctions", row: junction.rank }) }, "← All junctions")),
    html(
      "article", { class: "junction" },
      soft(`Junction ${junction.rank} of ${number(run.junctions_with_delay)}. ${period(run.parameters)}.`),
      html("h2", {}, junction.name),
      html("div", { class: "pair" }, html("section", {}, junctionFacts(junction)), html("section", {}, drawing)),
      html("h3", {}, "Approaches"),
      serviceTable([["Approach", approachName, "short"]], approachesOf(junction)),
      junction.cycle_s !== null && signalSection(junction),
      movements.length > 0 && [
        html("h3", {}, "Movements"),
        serviceTable([["Movement", (row) => `${approachName(row)}, ${row.movement}`, "short"]], movements),
      ],
      notes(run.notes),
    ),
  ]);
  return [];
}

function junctionsView(panel, map) {
  const run = DATA.junctions;
  const rows = run.junctions.slice(0, MOST_JUNCTIONS_LISTED);
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Junction", (row) => row.name],
    ["Lost\nh/day", (row) => number(row.delay_h_per_day), "number"],
    ["Caused\nh/day", (row) => number(row.caused_h_per_day), "number"],
    ["Delay\ns", (row) => wholeOrDash(row.delay_s), "number"],
    ["Advice", (row) => (row.advice ? "yes" : "–"), "number"],
  ];
  const detail = html("div", { id: "detail" });
  const approaches = rows.flatMap(approachesOf);
  const edges = approaches.flatMap((row) => edgeFeatures([row.edge_id], { colour: levelColour(row), width: 4 }));
  const list = table(columns, rows, (row, _, move) => {
    const page = html("a", { href: linkTo({ view: "junction", junction: row.rank }) }, "Its movements and its signal →");
    detail.replaceChildren(html("h3", {}, `${row.rank}. ${row.name}`), html("p", { class: "to-page" }, page), junctionFacts(row));
    map.show({ edges, pins: pinsFor(rows, list) });
    if (move) map.fit(pointsOf(row.edge_ids), true);
  });
  fill(panel, {}, [
    html("h2", {}, "Which junctions are worst, and why?"),
    soft(`The first ${rows.length} of ${number(run.junctions_with_delay)}, in ${hourUnit(run)}, from ${period(run.parameters)}.`),
    list,
    detail,
    unitNote(run),
    notes(run.notes),
  ]);
  map.fit(rows.slice(0, MOST_PINS).map(place));
  list.selectLinked();
  return IS_FEED ? [[NO_LEVEL, "approach"]] : [...legendOf(SERVICE_LEVELS), [NO_LEVEL, "too few vehicles"]];
}

VIEWS.push({ position: 22, title: "Junctions", draw: junctionsView, run: DATA.junctions });
VIEWS.push({ position: 23, title: "Junction", draw: junctionPageView, run: DATA.junctions, underTab: () => "Junctions" });
