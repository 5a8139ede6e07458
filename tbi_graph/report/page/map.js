// A map whose only base is the road network. Each direction is drawn on its own side of the road.

const ROW_OF = new Map(DATA.roads.ids.map((id, row) => [id, row]));
const LINES = (() => {
  let [at, lon, lat] = [0, 0, 0];
  const next = () => [(lon += DATA.roads.steps[at++]) / DATA.roads.scale, (lat += DATA.roads.steps[at++]) / DATA.roads.scale];
  return DATA.roads.sizes.map((size) => Array.from({ length: size }, next));
})();

const collection = (features) => ({ type: "FeatureCollection", features });
const feature = (type, coordinates, properties) => ({ type: "Feature", properties, geometry: { type, coordinates } });
const edgeFeature = (row, properties) =>
  feature("LineString", LINES[row], { name: DATA.roads.names[DATA.roads.name_of[row]], ...properties });
const edgeFeatures = (ids, properties) =>
  ids.filter((id) => ROW_OF.has(id)).map((id) => edgeFeature(ROW_OF.get(id), properties));
const pointsOf = (ids) => ids.flatMap((id) => LINES[ROW_OF.get(id)] ?? []);
const byZoom = (scale) => ["interpolate", ["exponential", 1.5], ["zoom"], 10, ["*", 0.5, scale], 14, ["*", 1.2, scale], 17, ["*", 2.6, scale]];

function mapStyle() {
  const side = DATA.drive_on === "left" ? -1 : 1;
  const source = (features) => ({ type: "geojson", data: collection(features), tolerance: 0.2 });
  const line = (id, paint, layout = {}) => ({ id, source: id, type: "line", paint, layout: { "line-cap": "round", "line-join": "round", ...layout } });
  return {
    version: 8,
    sources: { roads: source(LINES.map((_, row) => edgeFeature(row))), edges: source([]), links: source([]), dots: source([]) },
    layers: [
      { id: "ground", type: "background", paint: { "background-color": "#fafbfc" } },
      line("roads", { "line-color": COLOURS.road, "line-width": byZoom(1.3) }),
      line("edges", {
        "line-color": ["get", "colour"],
        "line-width": byZoom(["get", "width"]),
        "line-offset": byZoom(["*", 0.68 * side, ["get", "width"]]),
      }, { "line-sort-key": ["get", "width"] }),
      line("links", { "line-color": "#1c2430", "line-width": ["get", "width"], "line-opacity": 0.8 }),
      { id: "dots", source: "dots", type: "circle", paint: {
        "circle-color": ["get", "colour"], "circle-radius": ["get", "radius"], "circle-opacity": 0.8,
        "circle-stroke-color": "#fff", "circle-stroke-width": 1,
      } },
    ],
  };
}

class RoadMap {
  constructor(container) {
    this.map = new maplibregl.Map({
      container, style: mapStyle(), bounds: DATA.bounds, fitBoundsOptions: { padding: 20 },
      attributionControl: false, dragRotate: false, maxZoom: 18, cooperativeGestures: matchMedia("(pointer: coarse)").matches,
    });
    this.map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
    this.map.addControl(new maplibregl.ScaleControl(), "bottom-right");
    this.ready = new Promise((resolve) => this.map.once("load", resolve));
    this.pins = [];
    const tip = new maplibregl.Popup({ closeButton: false, closeOnClick: false, offset: 10 });
    const name = ({ point: { x, y }, lngLat }) => {
      const found = this.map.queryRenderedFeatures([[x - 4, y - 4], [x + 4, y + 4]]).find((item) => item.properties.name);
      if (found) tip.setLngLat(lngLat).setText(found.properties.name).addTo(this.map);
      else tip.remove();
    };
    this.map.on("mousemove", name);
    this.map.on("click", name);
    this.map.on("mouseout", () => tip.remove());
  }

  // Pins are { label, at, title, onclick }. The first is drawn on top.
  show({ edges = [], links = [], dots = [], pins = [] }) {
    this.ready.then(() => {
      for (const [id, features] of Object.entries({ edges, links, dots })) this.map.getSource(id).setData(collection(features));
    });
    this.pins.forEach((pin) => pin.remove());
    this.pins = [...pins].reverse().map(({ label, at, ...attributes }) => {
      const element = html("button", { class: "pin", ...attributes }, label);
      return new maplibregl.Marker({ element, anchor: "bottom-left", offset: [1, -1] }).setLngLat(at).addTo(this.map);
    });
  }

  fit(points, animate = false) {
    const bounds = points.length ? points.reduce((box, point) => box.extend(point), new maplibregl.LngLatBounds()) : DATA.bounds;
    this.map.resize().fitBounds(bounds, { padding: points.length ? 55 : 20, maxZoom: 15.3, duration: animate ? 500 : 0 });
  }
}

// A bowed line with an arrowhead halfway, in longitude and latitude.
function arrow([x0, y0], [x1, y1], width) {
  const squeeze = Math.cos((y0 * Math.PI) / 180);
  const [dx, dy] = [(x1 - x0) * squeeze, y1 - y0];
  const at = (along, across) => [x0 + (along * dx - across * dy) / squeeze, y0 + along * dy + across * dx];
  const bow = Array.from({ length: 13 }, (_, step) => at(step / 12, 0.7 * (step / 12) * (1 - step / 12)));
  return feature("MultiLineString", [bow, [at(0.44, 0.115), at(0.55, 0.173), at(0.44, 0.23)]], { width });
}
