// The card of the road that the reader selects on the map, and the search for one by name.

const PROFILE_PLOT = { left: 30, top: 22, width: 262, height: 86 };
const PROFILE_COLOURS = { workdays: COLOURS.other, weekends: COLOURS.faint };
const FEWEST_FOR_A_LINE = 3;
const MOST_MATCHES = 8;
const PROFILE_OF = new Map(DATA.profiles.rows.map((row, position) => [row, position]));

// Return the { seconds, kmh, samples } of each slot in which a road was observed. profiles.py describes the text.
function decodeProfile(text) {
  const { slot_s: slotS, codes } = DATA.profiles;
  const slots = text.match(/ |../gs) ?? [];
  return slots.flatMap((slot, index) => {
    if (slot === " ") return [];
    const kmh = codes.fastest_kmh * ((slot.charCodeAt(0) - codes.first) / codes.count) ** 2;
    return [{ seconds: (index + 0.5) * slotS, kmh, samples: Number(slot[1]) }];
  });
}

// Return a line through the slots that have enough samples, broken wherever one has not, and a dot for each slot.
function profileLine(points, colour, xOf, yOf) {
  const isSound = (point) => IS_FEED || point.samples >= FEWEST_FOR_A_LINE;
  const steps = points.filter(isSound).map((point, index, sound) => {
    const goesOn = index > 0 && point.seconds - sound[index - 1].seconds === DATA.profiles.slot_s;
    return `${goesOn ? "L" : "M"}${xOf(point.seconds)},${yOf(converted(point.kmh))}`;
  });
  const dots = points.map((point) => {
    const look = isSound(point) ? { r: 1.2, fill: colour } : { r: 1.8, fill: "#fff", stroke: colour };
    const title = svg("title", {}, `${clock(point.seconds)}: ${speedText(point.kmh)}`);
    return svg("circle", { cx: xOf(point.seconds), cy: yOf(converted(point.kmh)), ...look }, title);
  });
  return [svg("path", { d: steps.join(""), fill: "none", stroke: colour, "stroke-width": 1.8 }), dots];
}

// Return the chart of a road's speed through the day, with its key.
function profileChart(position) {
  const { types, slot_s: slotS } = DATA.profiles;
  const lines = Object.entries(types).map(([name, { texts }]) => ({ name, points: decodeProfile(texts[position]) }));
  const points = lines.flatMap((line) => line.points);
  if (!points.length) return soft("Its vehicles were vacant cabs, stopped there or drove too little of it to time.");

  const { left, top, width, height } = PROFILE_PLOT;
  const freeKmh = DATA.profiles.free_kmh[position];
  const times = points.map((point) => point.seconds);
  const startS = Math.floor(Math.min(...times) / HOUR_S) * HOUR_S;
  const durationS = Math.ceil(Math.max(...times) / HOUR_S) * HOUR_S - startS;
  const xOf = (seconds) => left + (width * (seconds - startS)) / durationS;
  const { grid, yOf } = valueAxis(converted(Math.max(freeKmh, ...points.map((point) => point.kmh))), PROFILE_PLOT);
  const freeY = yOf(converted(freeKmh));
  const isThin = !IS_FEED && points.some((point) => point.samples < FEWEST_FOR_A_LINE);
  return [
    chart(
      310, 126, "Speed through the day", { id: "profile" },
      svg("text", { x: 0, y: 9 }, `Mean speed in ${speedUnit()}, every ${slotS / 60} minutes`),
      grid,
      svg("line", { x1: left, x2: left + width, y1: freeY, y2: freeY, stroke: COLOURS.ink, "stroke-dasharray": "3 3" }),
      lines.map((line) => profileLine(line.points, PROFILE_COLOURS[line.name], xOf, yOf)),
      timeTicks(startS, durationS, (seconds) => xOf(startS + seconds), top + height + 14),
    ),
    soft(
      lines.map(({ name }) => keyEntry(PROFILE_COLOURS[name], name)),
      `Dashed: free flow, ${speedText(freeKmh)}.`,
      isThin && ` Rings: under ${FEWEST_FOR_A_LINE} vehicles.`,
    ),
  ];
}

function roadTitle(row) {
  const place = { name: nameOf(row), direction: directionOf(row), cross_street: landmarkOf(row) };
  return road({ ...place, edge_id: DATA.roads.ids[row] });
}

// Return what the card says of one edge.
function roadCard(row, close) {
  const id = DATA.roads.ids[row];
  const isObserved = PROFILE_OF.has(row);
  const sample = isObserved ? `${number(DATA.roads.vehicles[row])} ${SAMPLES} in all` : "never observed";
  const isClassed = classOf(row) !== ROAD_CLASSES.at(-1);
  return [
    html("button", { class: "close", "aria-label": "Close", onclick: close }, "×"),
    html("h3", {}, roadTitle(row)),
    soft(isClassed && `${capitalised(classOf(row).label)}; `, isClassed ? sample : capitalised(sample), `. Edge ${id}.`),
    isObserved && [profileChart(PROFILE_OF.get(row)), queuesHolding(id)],
  ];
}

// Show the card of an edge, by its row, and mark it on the map. With null, close the card.
function selectRoad(map, row, alongWith = []) {
  const card = byId("road");
  card.replaceChildren();
  card.hidden = row === null;
  remember({ road: row === null ? null : DATA.roads.ids[row] });
  map.mark(row, alongWith);
  if (row !== null) fill(card, {}, roadCard(row, () => selectRoad(map, null)));
}

// Search

const plainLetters = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// Return the rows of each street and each landmark, the busiest first, by its name.
function rowsByName() {
  const byName = new Map();
  const busiestFirst = LINES.map((_, row) => row).sort((a, b) => DATA.roads.vehicles[b] - DATA.roads.vehicles[a]);
  for (const row of busiestFirst) {
    for (const name of [nameOf(row), landmarkOf(row)].filter(Boolean)) {
      if (!byName.has(name)) byName.set(name, []);
      byName.get(name).push(row);
    }
  }
  return byName;
}

// Return the [name, rows] that hold every word of a text: those that begin with it first, and else the busier.
function matchesOf(text, byName) {
  const wanted = plainLetters(text.trim());
  if (!wanted) return [];
  const holdsAll = ([name]) => wanted.split(/\s+/).every((word) => plainLetters(name).includes(word));
  const begins = ([name]) => Number(plainLetters(name).startsWith(wanted));
  const named = [...byName].filter(holdsAll).sort((first, second) => begins(second) - begins(first));
  const edge = ROW_OF.has(text.trim()) ? [[`Edge ${text.trim()}`, [ROW_OF.get(text.trim())]]] : [];
  return [...edge, ...named].slice(0, MOST_MATCHES);
}

// Make the search box list the streets that match, and go to the one that is chosen.
function connectSearch(map) {
  const box = byId("search");
  const list = byId("matches");
  let byName = null; // made on first use

  function choose(rows) {
    list.replaceChildren();
    selectRoad(map, rows[0], rows);
    map.fit(rows.flatMap((row) => LINES[row]), true);
  }

  box.addEventListener("input", () => {
    byName ??= rowsByName();
    const buttons = matchesOf(box.value, byName).map(([name, rows]) =>
      html("button", { onclick: () => choose(rows) }, name),
    );
    list.replaceChildren(...(buttons.length || !box.value.trim() ? buttons : [soft("No road has that name.")]));
  });
  box.addEventListener("keydown", ({ key }) => {
    if (key === "Enter") list.querySelector("button")?.click();
    if (key === "Escape") list.replaceChildren();
  });
}
