// A map whose only base is the road network. Each direction is drawn on its own side of the road.

const HOVER_REACH_PX = 4;
const CLOSEST_FIT_ZOOM = 15.3;
const NETWORK_PADDING_PX = 20;
const POINTS_PADDING_PX = 55;
const FLIGHT_MS = 500;

const ROW_OF = new Map(DATA.roads.ids.map((id, row) => [id, row]));
const LINES = decodeLines(DATA.roads);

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

// GeoJSON

const collection = (features) => ({ type: "FeatureCollection", features });

function feature(type, coordinates, properties) {
  return { type: "Feature", properties, geometry: { type, coordinates } };
}

// Return the feature of the edge in one row of the network. `style` is its { colour, width }.
function edgeFeature(row, style) {
  const name = DATA.roads.names[DATA.roads.name_of[row]];
  return feature("LineString", LINES[row], { name, ...style });
}

// Return the features of some edges, by id. Those that are not on the map are left out.
function edgeFeatures(ids, style) {
  return ids.filter((id) => ROW_OF.has(id)).map((id) => edgeFeature(ROW_OF.get(id), style));
}

// Return all the points of some edges, by id.
function pointsOf(ids) {
  return ids.flatMap((id) => LINES[ROW_OF.get(id)] ?? []);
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
    10, ["*", 0.5, size],
    14, ["*", 1.2, size],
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

// Return the style: the roads, and over them the edges, links and dots that a view shows.
function mapStyle() {
  const side = DATA.drive_on === "left" ? -1 : 1;
  const colour = ["get", "colour"];
  const width = ["get", "width"];
  const offsetToOwnSide = ["*", 0.68 * side, width];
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
      roads: geoJsonSource(LINES.map((_, row) => edgeFeature(row))),
      edges: geoJsonSource([]),
      links: geoJsonSource([]),
      dots: geoJsonSource([]),
    },
    layers: [
      { id: "ground", type: "background", paint: { "background-color": "#fafbfc" } },
      lineLayer("roads", { "line-color": COLOURS.road, "line-width": byZoom(1.3) }),
      lineLayer("edges", edgePaint, { "line-sort-key": width }),
      lineLayer("links", { "line-color": COLOURS.ink, "line-width": width, "line-opacity": 0.8 }),
      { id: "dots", source: "dots", type: "circle", paint: dotPaint },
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
      cooperativeGestures: matchMedia("(pointer: coarse)").matches,
    });
    this.map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
    this.map.addControl(new maplibregl.ScaleControl(), "bottom-right");
    this.ready = new Promise((resolve) => this.map.once("load", resolve));
    this.markers = [];
    this.tooltip = new maplibregl.Popup({ closeButton: false, closeOnClick: false, offset: 10 });
    this.map.on("mousemove", (event) => this.showNameAt(event));
    this.map.on("click", (event) => this.showNameAt(event));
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
    this.map.fitBounds(bounds, { padding, maxZoom: CLOSEST_FIT_ZOOM, duration: animate ? FLIGHT_MS : 0 });
  }

  addPin({ label, at, ...attributes }) {
    const element = html("button", { class: "pin", ...attributes }, label);
    const marker = new maplibregl.Marker({ element, anchor: "bottom-left", offset: [1, -1] });
    return marker.setLngLat(at).addTo(this.map);
  }

  // Show the name of the road or junction under the pointer, if there is one.
  showNameAt({ point, lngLat }) {
    const around = [
      [point.x - HOVER_REACH_PX, point.y - HOVER_REACH_PX],
      [point.x + HOVER_REACH_PX, point.y + HOVER_REACH_PX],
    ];
    const named = this.map.queryRenderedFeatures(around).find((found) => found.properties.name);
    if (named) this.tooltip.setLngLat(lngLat).setText(named.properties.name).addTo(this.map);
    else this.tooltip.remove();
  }
}
