// Speeds along a road through time. Time runs to the right and traffic runs upwards, so a queue hangs from its head.

import { svg } from "../dom.js";
import { clock, lengthText, speedText } from "../format.js";
import { chart, dashedLine, fullWidth, INK, timeAxis } from "./axes.js";

const CELL_OVERLAP = 0.4; // so that no seam shows between cells
const LABEL_HEIGHT = 12;
const MOST_LABEL_LETTERS = 16;
const MOST_LABEL_CAPITALS = 13;
const STREET_WORDS = { Street: "St", Avenue: "Ave", Boulevard: "Blvd", Freeway: "Fwy", Drive: "Dr", Road: "Rd" };

function shortened(name) {
  const short = name.replace(/(?<= )\w+$/, (word) => (Object.hasOwn(STREET_WORDS, word) ? STREET_WORDS[word] : word));
  const most = short === short.toUpperCase() ? MOST_LABEL_CAPITALS : MOST_LABEL_LETTERS;
  return short.length > most ? `${short.slice(0, most - 1)}…` : short;
}

// Return the labels of those of some [metres, name] places that have room. The first have the first claim.
function placeLabels(places, left, yOf) {
  const written = [];
  for (const [alongM, name] of places) {
    const y = yOf(alongM);
    const hasRoom = written.every((other) => other.name !== name && Math.abs(other.y - y) >= LABEL_HEIGHT);
    if (name && hasRoom) written.push({ name, y });
  }
  return written.map(({ name, y }) => [
    svg("line", { x1: left - 4, x2: left, y1: y, y2: y, stroke: INK }),
    svg("text", { class: "cross", x: left - 7, y: y + 4, "text-anchor": "end" }, shortened(name)),
  ]);
}

// Return the line of a queue's head, and that of its tail with its greatest length.
function queueLines(data, plot, xOf, yOf) {
  const onRight = (y, text) => svg("text", { x: plot.left + plot.width + 4, y: y + 4 }, text);
  const tailY = (queueM) => yOf(Math.max(data.head_m - queueM, 0));
  const longestM = Math.max(...data.queue_m);
  const tail = data.queue_m.flatMap((queueM, index) =>
    [index, index + 1].map((bound) => `${xOf(bound * data.window_s)},${tailY(queueM)}`)
  );
  return [
    dashedLine(plot, tailY(0)),
    onRight(tailY(0), "head"),
    longestM > 0 && [
      svg("polyline", { points: tail.join(" "), fill: "none", stroke: data.tail_colour, "stroke-width": 2 }),
      onRight(Math.max(tailY(longestM), tailY(0) + LABEL_HEIGHT), lengthText(longestM)),
    ],
  ];
}

export function spaceTime(data, scene) {
  const isQueue = "queue_m" in data;
  const [width, height] = [fullWidth(scene), isQueue ? 180 : 330];
  const left = isQueue && data.places.every(([, name]) => !name) ? 18 : 108;
  const plot = { left, top: 10, width: width - left - (isQueue ? 52 : 18), height: height - 32 };
  const { ticks, xOf } = timeAxis(data.start_s, data.windows * data.window_s, plot);
  const yOf = (alongM) => plot.top + plot.height * (1 - alongM / data.ends_m.at(-1));

  function cell(edge, [first, end, band, kmh]) {
    const [fromS, toS] = [first * data.window_s, end * data.window_s];
    const [top, bottom] = [yOf(data.ends_m[edge]), yOf(data.ends_m[edge - 1] ?? 0)];
    const size = { width: xOf(toS) - xOf(fromS) + CELL_OVERLAP, height: bottom - top + CELL_OVERLAP };
    const title = `${clock(data.start_s + fromS)}–${clock(data.start_s + toS)}: about ${speedText(kmh)}`;
    return svg("rect", { x: xOf(fromS), y: top, ...size, fill: data.colours[band] }, svg("title", {}, title));
  }

  const cells = data.runs.map((runs, edge) => runs.map((run) => cell(edge, run)));
  const parts = [
    svg("rect", { x: plot.left, y: plot.top, width: plot.width, height: plot.height, fill: "#e9ecf0" }),
    svg("g", { "shape-rendering": "crispEdges" }, cells),
    placeLabels(data.places, plot.left, yOf),
    isQueue && queueLines(data, plot, xOf, yOf),
    ticks,
  ];
  return chart(width, height, data.title, { class: isQueue ? "diagram" : "contour" }, parts);
}
