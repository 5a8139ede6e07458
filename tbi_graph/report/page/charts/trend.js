// A bar for a bottleneck's delay on each day.

import { svg } from "../dom.js";
import { number } from "../format.js";
import { chart, dashedLine, valueAxis } from "./axes.js";

const PLOT = { left: 40, top: 20, width: 312, height: 200 };
const DAY_MS = 86_400_000;
const MOST_DATE_TICKS = 5;
const MOST_DAYS_A_BAR = 8; // days that lie further apart are drawn side by side

export function trend({ days, mean, unit, colour }) {
  const { left, top, width, height } = PLOT;
  const daysLater = days.map(({ date }) => (Date.parse(date) - Date.parse(days[0].date)) / DAY_MS);
  const places = daysLater.at(-1) > MOST_DAYS_A_BAR * days.length ? [...days.keys()] : daysLater;
  const step = width / Math.max(places.at(-1) + 1, 7);
  const xOf = (index) => left + step * (places[index] + 0.5);
  const { grid, yOf } = valueAxis(Math.max(mean, ...days.map((day) => day.hours)), PLOT);

  const bars = days.map(({ label, hours, is_partial: isPartial }, index) => {
    const box = { x: xOf(index) - 0.4 * step, y: yOf(hours) - 1, width: 0.8 * step, height: yOf(0) - yOf(hours) + 1 };
    const title = svg("title", {}, `${label}: ${number(hours)}`);
    return svg("rect", { ...box, class: "day", fill: colour, opacity: isPartial ? 0.35 : 1 }, title);
  });
  let lastX = -Infinity;
  const ticks = days.map(({ label }, index) => {
    if (xOf(index) - lastX < width / MOST_DATE_TICKS || xOf(index) > left + width - 12) return null;
    lastX = xOf(index);
    return svg("text", { x: lastX, y: top + height + 16, "text-anchor": "middle" }, label);
  });
  const parts = [svg("text", { x: 0, y: 10 }, unit), grid, bars, ticks, dashedLine(PLOT, yOf(mean))];
  return chart(360, 250, "Delay on each day", { class: "trend" }, parts);
}
