// A small map of one queue. It is drawn as SVG, so that it prints sharply and needs no WebGL.

import { inMiles } from "../address.js";
import { DATA } from "../data.js";
import { soft, svg } from "../dom.js";
import { lengthUnit, METRES_IN_A_MILE, number } from "../format.js";
import {
  bearing,
  classOf,
  labelSpot,
  landmarkOf,
  LINES,
  LON_SCALE,
  METRES_A_DEGREE,
  nameOf,
  ROAD_CLASSES,
} from "../network.js";
import { chart, INK, roundUp } from "./axes.js";

const LOCATOR = { width: 360, height: 250 };
const LEAST_SPAN_M = 650;
const SPAN_MARGIN = 1.45;
const MOST_LOCATOR_LABELS = 12;
const LETTER_WIDTH = 5;
const LABEL_CLEARANCE = 11;

// Return the function that places a [lon, lat] so that some points fill the map, and the metres in one of its units.
function locatorProjection(points) {
  const { width, height } = LOCATOR;
  const [lons, lats] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [west, east, south, north] = [Math.min(...lons), Math.max(...lons), Math.min(...lats), Math.max(...lats)];
  const acrossM = (east - west) * LON_SCALE * METRES_A_DEGREE;
  const upM = (north - south) * METRES_A_DEGREE;
  const unitM = Math.max(SPAN_MARGIN * Math.max(acrossM / width, upM / height), LEAST_SPAN_M / width);
  const project = ([lon, lat]) => [
    width / 2 + ((lon - (west + east) / 2) * LON_SCALE * METRES_A_DEGREE) / unitM,
    height / 2 - ((lat - (south + north) / 2) * METRES_A_DEGREE) / unitM,
  ];
  return { project, unitM };
}

const isOnLocator = ([x, y], margin) =>
  x > margin && x < LOCATOR.width - margin && y > margin && y < LOCATOR.height - margin;

// Return the names of some rows, once each, wherever they fit without touching each other or some points.
function locatorLabels(rows, project, keepClear) {
  const written = new Set();
  const occupied = [...keepClear];
  const labels = [];
  function write(text, [x, y], angle, offset) {
    if (written.has(text) || labels.length >= MOST_LOCATOR_LABELS) return;
    const [cos, sin] = [Math.cos((angle * Math.PI) / 180), Math.sin((angle * Math.PI) / 180)];
    const letters = [...text].map((_, index) => {
      const along = (index - text.length / 2) * LETTER_WIDTH + offset.along;
      return [x + along * cos - offset.across * sin, y + along * sin + offset.across * cos];
    });
    const isFree = ([px, py]) => occupied.every(([ox, oy]) => Math.hypot(px - ox, py - oy) > LABEL_CLEARANCE);
    if (!letters.every((letter) => isOnLocator(letter, 8) && isFree(letter))) return;
    written.add(text);
    occupied.push(...letters);
    const transform = `translate(${x} ${y}) rotate(${angle})`;
    labels.push(svg("text", { class: "street", transform, x: offset.along, y: offset.across + 3 }, text));
  }
  for (const row of rows) {
    const { at, angle } = labelSpot(row);
    if (nameOf(row)) [0, -13, 13].forEach((across) => write(nameOf(row), project(at), angle, { along: 0, across }));
    const beside = { along: 16 + (landmarkOf(row).length * LETTER_WIDTH) / 2, across: -8 };
    if (landmarkOf(row)) write(landmarkOf(row), project(LINES[row].at(-1)), 0, beside);
  }
  return labels;
}

function scaleBar(unitM) {
  const perUnitM = inMiles() ? METRES_IN_A_MILE : 1;
  const length = roundUp((40 * unitM) / perUnitM);
  const y = LOCATOR.height - 8;
  return [
    svg("path", { d: `M8,${y - 4}V${y}h${(length * perUnitM) / unitM}v-4`, fill: "none", stroke: INK }),
    svg("text", { x: 12, y: y - 5, class: "halo" }, `${number(length)} ${lengthUnit()}`),
    svg("text", { x: LOCATOR.width - 8, y: 16, class: "halo", "text-anchor": "end" }, "↑ N"),
  ];
}

// Return the map of a bottleneck: the streets around it, its queue, and its head with an arrow the way traffic runs.
export function locator(data) {
  const [head] = data.head.rows;
  if (head === undefined) return soft("This road is not on the network that is loaded now.");
  const queue = data.queue.rows;
  const { project, unitM } = locatorProjection([head, ...queue].flatMap((row) => LINES[row]));
  const pathOf = (rows) =>
    rows.map((row) => `M${LINES[row].map((at) => project(at).map((v) => v.toFixed(1))).join("L")}`);
  const stroke = (rows, colour, width) =>
    svg("path", { d: pathOf(rows).join(""), fill: "none", stroke: colour, "stroke-width": width, class: "road" });

  const near = LINES.map((_, row) => row).filter((row) => LINES[row].some((at) => isOnLocator(project(at), -150)));
  const streets = [...ROAD_CLASSES].reverse().map((own) =>
    stroke(near.filter((row) => classOf(row) === own), own.colour, own.width * (unitM > 5 ? 0.9 : 1.5))
  );
  const tip = project(LINES[head].at(-1));
  const fromTip = (row) => Math.hypot(...project(labelSpot(row).at).map((value, axis) => value - tip[axis]));
  const order = (row) => {
    const isNamedInTitle = data.names.includes(nameOf(row));
    return fromTip(row) + (isNamedInTitle ? -1000 : 25 * DATA.roads.classes[row]);
  };
  const queued = [head, ...queue].flatMap((row) => [...LINES[row], labelSpot(row).at].map(project));
  const turn = bearing(LINES[head].at(-2), LINES[head].at(-1));
  const parts = [
    streets,
    stroke(queue, data.queue.colour, data.queue.width),
    stroke([head], data.head.colour, data.head.width),
    svg("path", { d: "M0,-9L7,4L-7,4Z", fill: data.head.colour, transform: `translate(${tip}) rotate(${turn})` }),
    locatorLabels(near.sort((first, second) => order(first) - order(second)), project, queued),
    scaleBar(unitM),
  ];
  return chart(LOCATOR.width, LOCATOR.height, "Map of the queue", { class: "locator" }, parts);
}
