// The frames and the axes of the charts.

import { svg } from "../dom.js";
import { clock, number } from "../format.js";

export const INK = "#1c2430";
const TICK_STEPS_S = [300, 900, 1800, 3600, 7200, 10800, 21600];
const TICK_ROOM = 48;
const WIDTHS = { least: 320, most: 720 };

export function chart(width, height, label, attributes, ...children) {
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, ...attributes }, children);
}

// Return the width at which a chart fills the panel with its labels at their own size.
export const fullWidth = (scene) => Math.min(Math.max(scene.width, WIDTHS.least), WIDTHS.most);

// Return a dashed line across a plot.
export function dashedLine({ left, width }, y) {
  return svg("line", { x1: left, x2: left + width, y1: y, y2: y, stroke: INK, "stroke-dasharray": "4 3" });
}

// Return the labels under a plot, at round times, and the function that places a number of seconds after `startS`.
export function timeAxis(startS, durationS, { left, top, width, height }) {
  const xOf = (seconds) => left + (width * seconds) / durationS;
  const stepS = TICK_STEPS_S.find((step) => xOf(step) - left >= TICK_ROOM) ?? TICK_STEPS_S.at(-1);
  const ticks = [];
  for (let timeS = Math.ceil(startS / stepS) * stepS; timeS <= startS + durationS; timeS += stepS) {
    ticks.push(svg("text", { x: xOf(timeS - startS), y: top + height + 15, "text-anchor": "middle" }, clock(timeS)));
  }
  return { ticks, xOf };
}

// Return the least of 1, 2, 5, 10, 20 and so on, or of their fractions, that is at least a value.
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((step) => step * power).find((step) => step >= value);
}

// Return the grid lines and labels of an axis from 0 to beyond `most`, and the function that places a value on it.
export function valueAxis(most, { left, top, width, height }) {
  const step = roundUp((most || 1) / 4);
  const steps = Math.ceil((most || 1) / step);
  const yOf = (value) => top + height * (1 - value / (steps * step));
  const grid = Array.from({ length: steps + 1 }, (_, index) => {
    const y = yOf(index * step);
    return [
      svg("line", { x1: left, x2: left + width, y1: y, y2: y, stroke: "#e3e7ec" }),
      svg("text", { x: left - 5, y: y + 4, "text-anchor": "end" }, number(index * step)),
    ];
  });
  return { grid, yOf };
}

// Return the path through some [seconds, value] points, broken wherever they lie more than a step apart.
export function brokenLine(points, stepS, xOf, yOf) {
  const steps = points.map(([seconds, value], index) => {
    const goesOn = index > 0 && seconds - points[index - 1][0] === stepS;
    return `${goesOn ? "L" : "M"}${xOf(seconds)},${yOf(value)}`;
  });
  return steps.join("");
}
