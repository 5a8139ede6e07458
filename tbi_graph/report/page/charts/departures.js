// A corridor's travel time by the time of departure. It lines up with the contour above it.

import { svg } from "../dom.js";
import { brokenLine, chart, dashedLine, fullWidth, timeAxis, valueAxis } from "./axes.js";

const HEIGHT = 120;

export function departures(data, scene) {
  const width = fullWidth(scene);
  const plot = { left: 108, top: 8, width: width - 126, height: HEIGHT - 30 };
  const { grid, yOf } = valueAxis(Math.max(...data.lines.flatMap((line) => line.seconds)) / 60, plot);
  const { ticks, xOf } = timeAxis(data.start_s, data.windows * data.window_s, plot);
  const lines = data.lines.map(({ colour, seconds }) => {
    const points = data.leaving_s.map((leavingS, index) => [leavingS, seconds[index] / 60]);
    return svg("path", {
      d: brokenLine(points, data.window_s, xOf, yOf),
      fill: "none",
      stroke: colour,
      "stroke-width": 1.6,
    });
  });
  const unit = svg("text", { x: plot.left - 40, y: plot.top + plot.height / 2, "text-anchor": "end" }, "minutes");
  const parts = [grid, unit, dashedLine(plot, yOf(data.free_flow_s / 60)), lines, ticks];
  return chart(width, HEIGHT, "Travel time by time of departure", { class: "departures" }, parts);
}
