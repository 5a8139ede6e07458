// How the map looks. Each direction is drawn on its own side of the road.

import { DATA } from "./data.js";
import { classOf, labelSpots, LINES, nameOf } from "./network.js";

const { document, getComputedStyle, Path2D } = globalThis;

export const IMAGE_RATIO = 2; // pixels of a label's or an arrow's image, to one of the screen
export const SIDE = DATA.drive_on === "left" ? -1 : 1;
const LABEL_PX = 11;
const ARROW_PX = 12;
const IS_CORRIDOR = LINES.length < 200; // so few roads have room for thick lines at any zoom
const SIDEWAYS = 0.68 * SIDE; // how far a direction is drawn from the middle of its road, in widths of its line

// GeoJSON

export const collection = (features) => ({ type: "FeatureCollection", features });

function feature(type, coordinates, properties) {
  return { type: "Feature", properties, geometry: { type, coordinates } };
}

function edgeFeature(row, { colour, width }) {
  return feature("LineString", LINES[row], { row, name: nameOf(row), colour, width });
}

// Return a bowed line from one [lon, lat] to another, with an arrowhead halfway.
function arrow([fromLon, fromLat], [toLon, toLat], width) {
  const lonScale = Math.cos((fromLat * Math.PI) / 180);
  const east = (toLon - fromLon) * lonScale;
  const north = toLat - fromLat;
  // `along` and `across` are shares of the straight distance: towards the end, and to the left.
  const pointAt = (along, across) => [
    fromLon + (along * east - across * north) / lonScale,
    fromLat + along * north + across * east,
  ];
  const pieces = 12;
  const bulge = 0.7;
  const bow = [];
  for (let step = 0; step <= pieces; step++) {
    const along = step / pieces;
    bow.push(pointAt(along, bulge * along * (1 - along)));
  }
  const arrowhead = [pointAt(0.44, 0.115), pointAt(0.55, 0.173), pointAt(0.44, 0.23)];
  return feature("MultiLineString", [bow, arrowhead], { width, colour: "#1c2430" });
}

const FEATURES = {
  Edges: ({ rows, ...style }) => rows.map((row) => edgeFeature(row, style)),
  Dot: ({ at, ...properties }) => feature("Point", at, properties),
  Arrow: ({ start, end, width }) => arrow(start, end, width),
};

export const featuresOf = (drawing) => drawing.flatMap((own) => FEATURES[own.kind](own));

// The style

// Return a MapLibre expression for a size in pixels that grows as the map zooms in.
function byZoom(size) {
  return [
    "interpolate",
    ["exponential", 1.5],
    ["zoom"],
    10,
    ["*", IS_CORRIDOR ? 1.2 : 0.5, size],
    14,
    ["*", IS_CORRIDOR ? 1.6 : 1.2, size],
    17,
    ["*", 2.6, size],
  ];
}

function geoJsonSource(features) {
  return { type: "geojson", data: collection(features), tolerance: 0.2 };
}

// Return a layer that draws the lines of a source, the widest on top.
function lineLayer(source, paint) {
  const width = ["get", "width"];
  const layout = { "line-cap": "round", "line-join": "round", "line-sort-key": width };
  const own = { "line-color": ["get", "colour"], "line-width": byZoom(width), ...paint };
  return { id: `${source} lines`, source, type: "line", paint: own, layout };
}

// Return a layer of arrowheads that point the way of a source's lines, each on its own side of the road.
function arrowLayer(source, image, sizePx, more) {
  const layout = {
    "symbol-placement": "line-center",
    "icon-image": image,
    "icon-size": byZoom(["/", sizePx, ARROW_PX]),
    "icon-offset": [0, SIDEWAYS * ARROW_PX],
    "icon-allow-overlap": true,
    "icon-ignore-placement": true,
  };
  return { id: `${source} arrows`, source, type: "symbol", layout, ...more };
}

// MapLibre's own text needs fonts from a server, so each name is an image that the browser draws when it is needed.
function labelLayer() {
  const isPlace = ["get", "isPlace"];
  const layout = {
    "icon-image": ["concat", "label ", ["get", "text"]],
    "icon-rotate": ["get", "angle"],
    "icon-anchor": ["case", isPlace, "right", "center"],
    "icon-offset": ["case", isPlace, ["literal", [-8, 10]], ["literal", [0, -8]]],
    "symbol-sort-key": ["get", "order"],
  };
  return { id: "labels", source: "labels", type: "symbol", filter: [">=", ["zoom"], ["get", "fromZoom"]], layout };
}

function labelFeatures() {
  return labelSpots().map(({ at, ...spot }, order) => feature("Point", at, { isPlace: false, order, ...spot }));
}

// Return the pixels of an image of the style: a street's name, or an arrowhead in some colour.
export function drawImage(id) {
  const [kind, text] = [id.slice(0, id.indexOf(" ")), id.slice(id.indexOf(" ") + 1)];
  const pen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  const font = `${LABEL_PX}px ${getComputedStyle(document.body).fontFamily}`;
  pen.font = font;
  const [width, height] = kind === "label" ? [Math.ceil(pen.measureText(text).width) + 6, 16] : [ARROW_PX, ARROW_PX];
  Object.assign(pen.canvas, { width: IMAGE_RATIO * width, height: IMAGE_RATIO * height });
  pen.scale(IMAGE_RATIO, IMAGE_RATIO);
  if (kind === "label") {
    Object.assign(pen, { font, textBaseline: "middle", lineJoin: "round", lineWidth: 3 });
    Object.assign(pen, { strokeStyle: "#fff", fillStyle: "#3d4757" });
    pen.strokeText(text, 3, height / 2);
    pen.fillText(text, 3, height / 2);
  } else {
    pen.fillStyle = text;
    pen.fill(new Path2D("M1,1L11,6L1,11L4,6Z"));
  }
  return pen.getImageData(0, 0, pen.canvas.width, pen.canvas.height);
}

// Return the layers of a drawing: its lines, their arrowheads and its dots.
function drawingLayers(source) {
  const width = ["get", "width"];
  const dot = {
    "circle-color": ["get", "colour"],
    "circle-radius": ["get", "radius"],
    "circle-stroke-color": "#fff",
    "circle-stroke-width": 1,
  };
  const isPlain = ["all", ["has", "row"], ["any", [">=", width, 4], [">=", ["zoom"], 15]]];
  return [
    lineLayer(source, { "line-offset": byZoom(["*", SIDEWAYS, width]) }),
    arrowLayer(source, "arrow #fff", width, { filter: isPlain }),
    { id: `${source} dots`, source, type: "circle", filter: ["has", "radius"], paint: dot },
  ];
}

// Return the style: the roads, over them what a view draws, and over that the names.
export function mapStyle() {
  return {
    version: 8,
    sources: {
      roads: geoJsonSource(LINES.map((_, row) => edgeFeature(row, classOf(row)))),
      labels: geoJsonSource(labelFeatures()),
      marked: geoJsonSource([]),
      view: geoJsonSource([]),
      selected: geoJsonSource([]),
    },
    layers: [
      { id: "ground", type: "background", paint: { "background-color": "#fafbfc" } },
      lineLayer("roads", {}),
      arrowLayer("roads", "arrow #8d9bae", 3.5, { minzoom: 15 }),
      lineLayer("marked", { "line-offset": byZoom(2.5 * SIDE), "line-opacity": 0.7 }),
      ...drawingLayers("view"),
      ...drawingLayers("selected"),
      labelLayer(),
    ],
  };
}
