// One edge's speed through the day, for its card.

import { DATA } from "../data.js";
import { soft, svg } from "../dom.js";
import { clock, converted, HOUR_S, speedText, speedUnit } from "../format.js";
import { swatch } from "../words.js";
import { brokenLine, chart, dashedLine, timeAxis, valueAxis } from "./axes.js";

const PLOT = { left: 30, top: 22, width: 262, height: 86 };

// Return the { seconds, kmh, isSound } of each slot in which a road was observed. profiles.py describes the text.
function decoded(text) {
  const { slot_s: slotS, codes } = DATA.profiles;
  return (text.match(/ |../gs) ?? []).flatMap((slot, index) => {
    if (slot === " ") return [];
    const kmh = codes.fastest_kmh * ((slot.charCodeAt(0) - codes.first) / codes.count) ** 2;
    return [{ seconds: (index + 0.5) * slotS, kmh, isSound: slot[1] === "1" }];
  });
}

// Return a line through the slots that have enough samples, and a dot or a ring for each slot.
function line({ points, colour }, xOf, yOf) {
  const sound = points.filter((point) => point.isSound).map((point) => [point.seconds, point.kmh]);
  const dots = points.map(({ seconds, kmh, isSound }) => {
    const look = isSound ? { r: 1.2, fill: colour } : { r: 1.8, fill: "#fff", stroke: colour };
    const title = svg("title", {}, `${clock(seconds)}: ${speedText(kmh)}`);
    return svg("circle", { cx: xOf(seconds), cy: yOf(kmh), ...look }, title);
  });
  const d = brokenLine(sound, DATA.profiles.slot_s, xOf, yOf);
  return [svg("path", { d, fill: "none", stroke: colour, "stroke-width": 1.8 }), dots];
}

// Return the chart with its key, for an edge's position among the profiles.
export function profileChart(position) {
  const { types, slot_s: slotS, free_kmh: freeKmh, fewest_samples: fewest, samples } = DATA.profiles;
  const lines = types.map(({ name, colour, texts }) => ({ label: name, colour, points: decoded(texts[position]) }));
  const points = lines.flatMap((own) => own.points);
  if (!points.length) return soft("Its vehicles were vacant cabs, stopped there or drove too little of it to time.");

  const times = points.map((point) => point.seconds);
  const startS = Math.floor(Math.min(...times) / HOUR_S) * HOUR_S;
  const time = timeAxis(startS, Math.ceil(Math.max(...times) / HOUR_S) * HOUR_S - startS, PLOT);
  const speed = valueAxis(converted(Math.max(freeKmh[position], ...points.map((point) => point.kmh))), PLOT);
  const yOf = (kmh) => speed.yOf(converted(kmh));
  const parts = [
    svg("text", { x: 0, y: 9 }, `Mean speed in ${speedUnit()}, every ${slotS / 60} minutes`),
    speed.grid,
    dashedLine(PLOT, yOf(freeKmh[position])),
    lines.map((own) => line(own, (seconds) => time.xOf(seconds - startS), yOf)),
    time.ticks,
  ];
  const rings = points.some((point) => !point.isSound) && ` Rings: under ${fewest} ${samples}.`;
  return [
    chart(310, 126, "Speed through the day", { id: "profile" }, parts),
    soft(lines.map(swatch), ` Dashed: free flow, ${speedText(freeKmh[position])}.`, rings),
  ];
}
