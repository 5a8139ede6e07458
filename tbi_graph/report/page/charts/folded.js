// The paths of an approach's probes against its green, folded over one cycle.

import { svg } from "../dom.js";
import { lengthText } from "../format.js";
import { chart, INK } from "./axes.js";

const PLOT = { left: 48, top: 8, width: 294, height: 158 };
const BEFORE_M = 200;
const BEYOND_M = 80;

export function folded({ name, paths, green_s: greenS, cycle_s: cycleS, red }) {
  const { left, top, width, height } = PLOT;
  const firstS = Math.round((greenS - cycleS) / 10 - 1) * 10;
  const xOf = (seconds) => (width * (seconds - firstS)) / (cycleS + 20);
  const yOf = (metres) => (height * (BEYOND_M - metres)) / (BEFORE_M + BEYOND_M);
  const lines = paths.map((path) => {
    const points = path.map(([seconds, metres]) => `${xOf(seconds)},${yOf(metres)}`).join(" ");
    return svg("polyline", { points, fill: "none", stroke: INK, opacity: 0.35 });
  });
  const plotted = [
    svg("rect", { width, height, fill: "#f6f7f9" }),
    svg("rect", { x: xOf(0), width: xOf(greenS) - xOf(0), height, fill: "#009e7330" }),
    lines,
    svg("path", { d: `M0,${yOf(0)}H${xOf(0)}M${xOf(greenS)},${yOf(0)}H${width}`, stroke: red, "stroke-width": 3 }),
  ];

  const stepS = cycleS > 70 ? 20 : 10;
  const labels = [];
  for (let seconds = Math.ceil(firstS / stepS) * stepS; xOf(seconds) <= width; seconds += stepS) {
    labels.push(svg("text", { x: left + xOf(seconds), y: top + height + 16, "text-anchor": "middle" }, `${seconds} s`));
  }
  for (const metres of [0, BEFORE_M / 2, BEFORE_M]) {
    const place = { x: left - 4, y: top + yOf(-metres) + 3, "text-anchor": "end" };
    labels.push(svg("text", place, metres ? lengthText(metres) : "line"));
  }
  const clipped = svg("svg", { x: left, y: top, width, height }, plotted);
  return chart(360, 190, `Paths on ${name}, folded over one cycle`, { class: "folded" }, clipped, labels);
}
