// The road network: its lines, names and classes, and where its names are written.

import { DATA } from "./data.js";

export const ROW_OF = new Map(DATA.roads.ids.map((id, row) => [id, row]));
export const LINES = decodeLines(DATA.roads);
export const LON_SCALE = Math.cos((((DATA.bounds[1] + DATA.bounds[3]) / 2) * Math.PI) / 180);
export const METRES_A_DEGREE = 111_195;

// In the order of base_map.py. A class's names show from `zoom` on.
export const ROAD_CLASSES = [
  { label: "freeway", colour: "#8d9bae", width: 3.2, zoom: 9 },
  { label: "main road", colour: "#b0bac7", width: 2.2, zoom: 11 },
  { label: "collector", colour: "#c9d0d9", width: 1.6, zoom: 13 },
  { label: "local street", colour: "#dde1e7", width: 1.1, zoom: 14 },
  { label: "road of no stated class", colour: "#b9c2cd", width: 1.7, zoom: 12 },
];
const LABEL_SPACING_PX = 330;
const CLOSEST_LABEL_ZOOM = 17;

export const nameOf = (row) => DATA.roads.names[DATA.roads.name_of[row]];
export const classOf = (row) => ROAD_CLASSES[DATA.roads.classes[row]];
export const landmarkOf = (row) => DATA.roads.landmarks?.[row] ?? "";

// Return each edge's [lon, lat] points. They are stored as whole steps from the point before, across all edges.
function decodeLines({ sizes, steps, scale }) {
  const lines = [];
  let next = 0;
  let lon = 0;
  let lat = 0;
  for (const size of sizes) {
    const line = [];
    while (line.length < size) {
      lon += steps[next];
      lat += steps[next + 1];
      next += 2;
      line.push([lon / scale, lat / scale]);
    }
    lines.push(line);
  }
  return lines;
}

// Return the degrees clockwise from north in which one [lon, lat] lies from another.
export function bearing([fromLon, fromLat], [toLon, toLat]) {
  return ((Math.atan2((toLon - fromLon) * LON_SCALE, toLat - fromLat) * 180) / Math.PI + 360) % 360;
}

// Name an edge as the report's tables do.
export function edgeTitle(row, crossStreet = landmarkOf(row)) {
  const name = nameOf(row) || `Edge ${DATA.roads.ids[row]}`;
  const direction = / [NESW]B$/.test(name) ? "" : `, ${DATA.roads.directions[row]}`;
  return `${name}${crossStreet ? ` at ${crossStreet}` : ""}${direction}`;
}

// Return every street's name, those of the greater and busier roads first.
export const streetNames = () => [...new Set(namedRows().map(nameOf))];

export const rowsOfStreet = (name) => LINES.map((_, row) => row).filter((row) => name && nameOf(row) === name);

// Return the middle of an edge, and the angle at which text lies along it there without standing on its head.
export function labelSpot(row) {
  const line = LINES[row];
  const after = Math.floor(line.length / 2);
  const [from, to] = [line[after - 1], line[after]];
  return { at: [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2], angle: (bearing(from, to) % 180) - 90 };
}

// Return the rows that have a name, those of the greater and busier roads first.
function namedRows() {
  const { classes, vehicles } = DATA.roads;
  const rows = LINES.map((_, row) => row).filter(nameOf);
  return rows.sort((first, second) => classes[first] - classes[second] || vehicles[second] - vehicles[first]);
}

// Return where names are written, each with the zoom from which it shows. At any zoom a name has one spot in a square
// of the screen, and the map itself drops those that would overlap.
export function labelSpots() {
  const taken = new Set();
  const spots = [];
  for (const row of namedRows()) {
    const { at, angle } = labelSpot(row);
    let fromZoom = null;
    for (let zoom = classOf(row).zoom; zoom <= CLOSEST_LABEL_ZOOM; zoom++) {
      const squareDegrees = (LABEL_SPACING_PX * 360) / 512 / 2 ** zoom;
      const square = [at[0] / squareDegrees, at[1] / squareDegrees / LON_SCALE].map(Math.floor);
      const key = `${DATA.roads.name_of[row]} ${zoom} ${square}`;
      if (!taken.has(key)) fromZoom ??= zoom;
      taken.add(key);
    }
    if (fromZoom !== null) spots.push({ text: nameOf(row), at, angle, fromZoom });
  }
  LINES.forEach((line, row) => {
    if (landmarkOf(row)) spots.push({ text: landmarkOf(row), at: line.at(-1), angle: 0, fromZoom: 0, isPlace: true });
  });
  return spots;
}
