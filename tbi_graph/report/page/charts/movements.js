// A junction's movements as arrows, with north at the top.

import { DATA } from "../data.js";
import { svg } from "../dom.js";
import { LINES, LON_SCALE, METRES_A_DEGREE, ROW_OF } from "../network.js";
import { chart } from "./axes.js";

const SIZE = 360;
const ARM = 112;
const LANE = 13;
const ARM_SHOWS_AT_M = 30;
const SIDE = DATA.drive_on === "left" ? -1 : 1;
// For each movement, how many lanes from the middle of the road it keeps, and how far along its exit it ends.
const SHAPES = {
  through: { lanes: 1.5, reach: 0.8 },
  left: { lanes: 1.5 - 0.8 * SIDE, reach: 0.62 },
  right: { lanes: 1.5 + 0.8 * SIDE, reach: 0.62 },
  "u-turn": { lanes: 0.5, reach: 0.45 },
};

// Return the unit vector, in the drawing, from a junction along one of its edges.
function armOf(edgeId, arrives) {
  const line = LINES[ROW_OF.get(edgeId)];
  const [[nearLon, nearLat], ...rest] = arrives ? line.toReversed() : line;
  const offsets = rest.map(([lon, lat]) => [(lon - nearLon) * LON_SCALE, nearLat - lat]);
  const [x, y] = offsets.find((offset) => Math.hypot(...offset) * METRES_A_DEGREE > ARM_SHOWS_AT_M) ?? offsets.at(-1);
  const length = Math.hypot(x, y) || 1;
  return [x / length, y / length];
}

// Return the point so far along an arm, and so far to the side on which its arriving traffic drives.
const at = ([x, y], along, across) => [along * x + SIDE * across * y, along * y - SIDE * across * x];

function arrow({ from, onto, movement, colour, title }, width) {
  const lane = LANE * SHAPES[movement].lanes;
  const end = ARM * SHAPES[movement].reach;
  const bend = `C${at(from, 15, lane)} ${at(onto, 15, -lane)} ${at(onto, 45, -lane)}`;
  const d = `M${at(from, ARM, lane)}L${at(from, 45, lane)}${bend}L${at(onto, end, -lane)}`;
  const barb = 3 + 0.7 * width;
  const head = [at(onto, end + 7 + width, -lane), at(onto, end, barb - lane), at(onto, end, -barb - lane)];
  const parts = [
    svg("title", {}, title),
    svg("path", { d, fill: "none", stroke: colour, "stroke-width": width, opacity: 0.85 }),
    svg("polygon", { points: head.join(" "), fill: colour }),
  ];
  return svg("g", {}, parts);
}

function label({ from, name }) {
  const isSideways = Math.abs(from[0]) > 0.7;
  const [x, y] = at(from, ARM + 14, isSideways ? 4 * LANE : 0);
  if (!isSideways) return svg("text", { x, y: y + 4, "text-anchor": "middle" }, name);
  return svg("text", { x: Math.sign(x) * (SIZE / 2 - 4), y: y + 4, "text-anchor": x > 0 ? "end" : "start" }, name);
}

export function movements({ arrows }) {
  const onMap = arrows.filter(({ from, to }) => ROW_OF.has(from) && ROW_OF.has(to));
  const drawn = onMap.map((own) => ({ ...own, id: own.from, from: armOf(own.from, true), onto: armOf(own.to, false) }));
  const most = Math.max(...drawn.map((own) => own.volume));
  const road = (arm) => svg("path", { d: `M0,0L${at(arm, ARM, 0)}`, stroke: "#e8edf2", "stroke-width": 6 * LANE });
  const parts = [
    drawn.map(({ from, onto }) => [road(from), road(onto)]),
    drawn.map((own) => arrow(own, 1.5 + (7 * own.volume) / most)),
    [...new Map(drawn.map((own) => [own.id, own])).values()].map(label),
  ];
  const centred = svg("g", { transform: `translate(${SIZE / 2},${SIZE / 2 - 20})` }, parts);
  return chart(SIZE, SIZE - 40, "The junction's movements, with north at the top", { class: "movements" }, centred);
}
