// A map whose only base is the road network. Each direction is drawn on its own side of the road.

const HOVER_REACH_PX = 6;
const CLOSEST_FIT_ZOOM = 15.3;
const NETWORK_PADDING_PX = 20;
const POINTS_PADDING_PX = 55;
const FLIGHT_MS = 500;
const IMAGE_RATIO = 2; // pixels of a label's or an arrow's image, to one of the screen
const LABEL_PX = 11;
const ARROW_PX = 12;
const IS_CORRIDOR = LINES.length < 200; // so few roads have room for thick lines at any zoom
const SIDE = DATA.drive_on === "left" ? -1 : 1;
const SIDEWAYS = 0.68 * SIDE; // how far a direction is drawn from the middle of its road, in widths of its line

// GeoJSON

const collection = (features) => ({ type: "FeatureCollection", features });

function feature(type, coordinates, properties) {
  return { type: "Feature", properties, geometry: { type, coordinates } };
}

// Return the feature of the edge in one row of the network. `style` is its { colour, width }.
function edgeFeature(row, style) {
  return feature("LineString", LINES[row], { row, name: nameOf(row), ...style });
}

// Return the features of some edges, by id. Those that are not on the map are left out.
function edgeFeatures(ids, style) {
  return ids.filter((id) => ROW_OF.has(id)).map((id) => edgeFeature(ROW_OF.get(id), style));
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
  return feature("MultiLineString", [bow, arrowhead], { width });
}

// The style

// Return a MapLibre expression for a size in pixels that grows as the map zooms in.
function byZoom(size) {
  return [
    "interpolate", ["exponential", 1.5], ["zoom"],
    10, ["*", IS_CORRIDOR ? 1.2 : 0.5, size],
    14, ["*", IS_CORRIDOR ? 1.6 : 1.2, size],
    17, ["*", 2.6, size],
  ];
}

function geoJsonSource(features) {
  return { type: "geojson", data: collection(features), tolerance: 0.2 };
}

// Return a layer that draws the lines of the source of the same id.
function lineLayer(id, paint, layout = {}) {
  return { id, source: id, type: "line", paint, layout: { "line-cap": "round", "line-join": "round", ...layout } };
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
function drawImage(id) {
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

// Return the style: the roads, over them the edges, links and dots that a view shows, and over those the names.
function mapStyle() {
  const colour = ["get", "colour"];
  const width = ["get", "width"];
  const offsetToOwnSide = ["*", SIDEWAYS, width];
  const edgePaint = { "line-color": colour, "line-width": byZoom(width), "line-offset": byZoom(offsetToOwnSide) };
  const dotPaint = {
    "circle-color": colour,
    "circle-radius": ["get", "radius"],
    "circle-opacity": 0.8,
    "circle-stroke-color": "#fff",
    "circle-stroke-width": 1,
  };
  return {
    version: 8,
    sources: {
      roads: geoJsonSource(LINES.map((_, row) => edgeFeature(row, { colour: classOf(row).colour, width: classOf(row).width }))),
      labels: geoJsonSource(labelFeatures()),
      marked: geoJsonSource([]),
      edges: geoJsonSource([]),
      links: geoJsonSource([]),
      dots: geoJsonSource([]),
    },
    layers: [
      { id: "ground", type: "background", paint: { "background-color": "#fafbfc" } },
      lineLayer("roads", { "line-color": colour, "line-width": byZoom(width) }, { "line-sort-key": width }),
      arrowLayer("roads", "arrow #8d9bae", 3.5, { minzoom: 15 }),
      lineLayer("marked", { ...edgePaint, "line-offset": byZoom(2.5 * SIDE), "line-opacity": 0.9 }),
      lineLayer("edges", edgePaint, { "line-sort-key": width }),
      arrowLayer("edges", "arrow #fff", width, { filter: ["any", [">=", width, 4], [">=", ["zoom"], 15]] }),
      lineLayer("links", { "line-color": COLOURS.ink, "line-width": width, "line-opacity": 0.8 }),
      { id: "dots", source: "dots", type: "circle", paint: dotPaint },
      labelLayer(),
    ],
  };
}

// The map

class RoadMap {
  constructor(container) {
    this.map = new maplibregl.Map({
      container,
      style: mapStyle(),
      bounds: DATA.bounds,
      fitBoundsOptions: { padding: NETWORK_PADDING_PX },
      attributionControl: false,
      dragRotate: false,
      maxZoom: 18,
      canvasContextAttributes: { preserveDrawingBuffer: true }, // or it would print blank
      cooperativeGestures: matchMedia("(pointer: coarse)").matches,
    });
    this.map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
    this.scale = new maplibregl.ScaleControl();
    this.map.addControl(this.scale, "bottom-right");
    this.map.on("styleimagemissing", ({ id }) => this.map.addImage(id, drawImage(id), { pixelRatio: IMAGE_RATIO }));
    this.ready = new Promise((resolve) => this.map.once("load", resolve));
    this.markers = [];
    this.tooltip = new maplibregl.Popup({ closeButton: false, closeOnClick: false, offset: 10 });
    this.map.on("mousemove", (event) => this.showNameAt(event));
    this.map.on("click", (event) => {
      if (event.originalEvent.target === this.map.getCanvas()) this.onSelect?.(this.rowAt(event));
    });
    this.map.on("mouseout", () => this.tooltip.remove());
  }

  // Replace what is drawn over the roads. Pins are { label, at, title, onclick }, and the first is drawn on top.
  show({ edges = [], links = [], dots = [], pins = [] }) {
    this.ready.then(() => {
      for (const [id, features] of Object.entries({ edges, links, dots })) {
        this.map.getSource(id).setData(collection(features));
      }
    });
    this.markers.forEach((marker) => marker.remove());
    this.markers = [...pins].reverse().map((pin) => this.addPin(pin));
  }

  // Mark the selected edge, by its row, and more faintly some others. With null, mark none.
  mark(row, alongWith = []) {
    const others = alongWith.map((other) => edgeFeature(other, { colour: "#b9e2f5", width: 6 }));
    const features = row === null ? [] : [...others, edgeFeature(row, { colour: "#1aa3dd", width: 9 })];
    this.ready.then(() => this.map.getSource("marked").setData(collection(features)));
  }

  showUnits() {
    this.scale.setUnit(inMiles() ? "imperial" : "metric");
  }

  // Bring some [lon, lat] points into view, or with none the whole network.
  fit(points, animate = false) {
    let bounds = DATA.bounds;
    let padding = NETWORK_PADDING_PX;
    if (points.length) {
      bounds = new maplibregl.LngLatBounds();
      points.forEach((point) => bounds.extend(point));
      padding = POINTS_PADDING_PX;
    }
    this.map.resize();
    const card = byId("road");
    const coveredPx = getComputedStyle(card).position === "absolute" ? card.offsetWidth : 0;
    const right = Math.min(padding + coveredPx, 0.6 * this.map.getContainer().clientWidth);
    const margins = { top: padding, bottom: padding, left: padding, right };
    this.map.fitBounds(bounds, { padding: margins, maxZoom: CLOSEST_FIT_ZOOM, duration: animate ? FLIGHT_MS : 0 });
  }

  addPin({ label, at, ...attributes }) {
    const element = html("button", { class: "pin", ...attributes }, label);
    const marker = new maplibregl.Marker({ element, anchor: "bottom-left", offset: [1, -1] });
    return marker.setLngLat(at).addTo(this.map);
  }

  featuresAt({ x, y }) {
    const around = [
      [x - HOVER_REACH_PX, y - HOVER_REACH_PX],
      [x + HOVER_REACH_PX, y + HOVER_REACH_PX],
    ];
    return this.map.queryRenderedFeatures(around);
  }

  // Return the row of the edge that is drawn nearest to the pointer, or null. An observed one comes before any other.
  rowAt({ point }) {
    const rows = this.featuresAt(point).flatMap((found) => found.properties.row ?? []);
    const distance = (row) => this.distanceToOwnSide(row, point) + (DATA.roads.vehicles[row] ? 0 : HOVER_REACH_PX);
    return rows.sort((first, second) => distance(first) - distance(second))[0] ?? null;
  }

  // Return the pixels from a point of the screen to an edge, moved a little to the side on which its traffic drives.
  distanceToOwnSide(row, point) {
    const line = LINES[row].map((at) => this.map.project(at));
    const distances = line.slice(1).map((to, index) => {
      const from = line[index];
      const length = from.dist(to) || 1;
      const along = to.sub(from).div(length);
      const away = point.sub(from).sub(along.perp().mult(2 * SIDE));
      return away.dist(along.mult(Math.min(Math.max(away.x * along.x + away.y * along.y, 0), length)));
    });
    return Math.min(...distances);
  }

  // Show the name of the road or junction under the pointer, if there is one.
  showNameAt({ point, lngLat }) {
    const found = this.featuresAt(point);
    const named = found.find(({ properties }) => properties.name);
    this.map.getCanvas().style.cursor = found.some(({ properties }) => "row" in properties) ? "pointer" : "";
    if (named) this.tooltip.setLngLat(lngLat).setText(named.properties.name).addTo(this.map);
    else this.tooltip.remove();
  }
}
