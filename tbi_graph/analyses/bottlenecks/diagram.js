// A queue's time-space diagram. Time runs to the right and traffic runs upwards, so a queue hangs from its head.

const DIAGRAM_MARGIN = { left: 116, right: 56, top: 10, bottom: 22 };
const CELL_OVERLAP = 0.4; // so that no seam shows between a diagram's cells
const LABEL_HEIGHT = 12;
const MOST_LABEL_LETTERS = 16;
const STREET_WORDS = { Street: "St", Avenue: "Ave", Boulevard: "Blvd", Freeway: "Fwy", Drive: "Dr", Road: "Rd" };

function axisName(name) {
  const short = name.replace(/(?<= )\w+$/, (word) => (Object.hasOwn(STREET_WORDS, word) ? STREET_WORDS[word] : word));
  return short.length > MOST_LABEL_LETTERS ? `${short.slice(0, MOST_LABEL_LETTERS - 1)}…` : short;
}

// Return one edge's windows as { first, end, colour, kmh }, with neighbours of one colour joined.
function colourRuns(speedsKmh, freeKmh) {
  const runs = [];
  speedsKmh.forEach((kmh, window) => {
    if (kmh === null) return;
    const colour = speedColour(kmh / freeKmh);
    const last = runs.at(-1);
    if (last?.end === window && last.colour === colour) Object.assign(last, { end: window + 1, kmh: [...last.kmh, kmh] });
    else runs.push({ first: window, end: window + 1, colour, kmh: [kmh] });
  });
  return runs;
}

// Return the cross streets that have room on the axis, as { name, y }. The head's comes first, then those behind it.
function crossStreetLabels(diagram, endY) {
  const edges = diagram.cross_streets.map((_, edge) => edge);
  const labels = [];
  for (const edge of [...edges.slice(0, diagram.head + 1).reverse(), ...edges.slice(diagram.head + 1)]) {
    const label = { name: diagram.cross_streets[edge], y: endY(edge) };
    const hasRoom = labels.every(({ name, y }) => name !== label.name && Math.abs(y - label.y) >= LABEL_HEIGHT);
    if (label.name && hasRoom) labels.push(label);
  }
  return labels;
}

function timeSpaceDiagram(diagram, startS, fullWidth, fullHeight) {
  const { left, right, top, bottom } = DIAGRAM_MARGIN;
  const width = fullWidth - left - right;
  const height = fullHeight - top - bottom;
  const durationS = diagram.queue_m.length * diagram.window_s;
  const metresBefore = (edge) => sum(diagram.length_m.slice(0, edge));
  const totalM = sum(diagram.length_m);
  const headM = metresBefore(diagram.head + 1);
  const xOf = (seconds) => left + (width * seconds) / durationS;
  const yOf = (alongM) => top + height * (1 - alongM / totalM);
  const endY = (edge) => yOf(metresBefore(edge + 1));

  function cell(edge, { first, end, colour, kmh }) {
    const [fromS, toS] = [first * diagram.window_s, end * diagram.window_s];
    const box = {
      x: xOf(fromS),
      y: endY(edge),
      width: xOf(toS) - xOf(fromS) + CELL_OVERLAP,
      height: endY(edge - 1) - endY(edge) + CELL_OVERLAP,
    };
    const title = `${clock(startS + fromS)}–${clock(startS + toS)}: about ${speedText(sum(kmh) / kmh.length)}`;
    return svg("rect", { ...box, fill: colour }, svg("title", {}, title));
  }

  const cells = diagram.speed_kmh.map((speeds, edge) =>
    colourRuns(speeds, diagram.free_kmh[edge]).map((run) => cell(edge, run)),
  );
  const streets = crossStreetLabels(diagram, endY).map(({ name, y }) => [
    svg("line", { x1: left - 4, x2: left, y1: y, y2: y, stroke: COLOURS.ink }),
    svg("text", { class: "cross", x: left - 7, y: y + 4, "text-anchor": "end" }, axisName(name)),
  ]);
  const onRight = (y, text) => svg("text", { x: left + width + 4, y: y + 4 }, text);
  const headY = yOf(headM);
  const longestM = Math.max(...diagram.queue_m);
  const tailY = (queueM) => yOf(Math.max(headM - queueM, 0));
  const tail = diagram.queue_m.flatMap((queueM, index) =>
    [index, index + 1].map((bound) => `${xOf(bound * diagram.window_s)},${tailY(queueM)}`),
  );
  return chart(
    fullWidth, fullHeight, "Speed along the approach through time", { class: "diagram" },
    svg("rect", { x: left, y: top, width, height, fill: "#f0f2f5" }),
    svg("g", { "shape-rendering": "crispEdges" }, cells),
    svg("line", { x1: left, x2: left + width, y1: headY, y2: headY, stroke: COLOURS.ink, "stroke-dasharray": "4 3" }),
    streets,
    onRight(headY, "head"),
    longestM > 0 && svg("polyline", { points: tail.join(" "), fill: "none", stroke: COLOURS.other, "stroke-width": 2 }),
    longestM > 0 && onRight(Math.max(tailY(longestM), headY + LABEL_HEIGHT), lengthText(longestM)),
    timeTicks(startS, durationS, xOf, top + height + 16),
  );
}

function diagramKey() {
  const entries = SPEEDS.map((band) => keyEntry(band.colour, band.label));
  return soft(entries, html("br"), "Traffic runs upwards. The blue line is the tail of the queue, and grey is unobserved.");
}
