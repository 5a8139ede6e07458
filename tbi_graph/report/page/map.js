// A map whose only base is the road network. It draws the `Edges`, `Dot`s and `Arrow`s of blocks.py.

import { inMiles } from "./address.js";
import { DATA } from "./data.js";
import { byId, html, refill, soft } from "./dom.js";
import { collection, drawImage, featuresOf, IMAGE_RATIO, mapStyle, SIDE } from "./map_style.js";
import { LINES } from "./network.js";

const { getComputedStyle, maplibregl, matchMedia } = globalThis;

const HOVER_REACH_PX = 6;
const CLOSEST_FIT_ZOOM = 15.3;
const NETWORK_PADDING_PX = 20;
const POINTS_PADDING_PX = 55;
const FLIGHT_MS = 500;
const MARK = { colour: "#1aa3dd", width: 8 };
const FADED = 0.45; // the opacity of a view's drawing, behind that of a selected row

// Takes the place of a map in a browser that cannot draw one.
const NO_MAP = { show() {}, highlight() {}, pin() {}, mark() {}, fit() {} };

// Return the map. A click calls `onPick` with the id of the edge there, or with null.
export function makeMap(onPick) {
  try {
    return new RoadMap(onPick);
  } catch {
    refill(byId("map"), soft("This browser has no WebGL, so there is no map. The tables still work."));
    return NO_MAP;
  }
}

const pointsOf = ({ rows, at, start, end }) => rows?.flatMap((row) => LINES[row]) ?? (at ? [at] : [start, end]);

class RoadMap {
  constructor(onPick) {
    this.map = new maplibregl.Map({
      container: "map",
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
    this.map.on("mouseout", () => this.tooltip.remove());
    this.map.on("click", (event) => {
      if (event.originalEvent.target === this.map.getCanvas()) onPick(DATA.roads.ids[this.rowAt(event)] ?? null);
    });
  }

  async draw(source, drawing) {
    await this.ready;
    this.map.getSource(source).setData(collection(featuresOf(drawing)));
  }

  // Replace what is drawn over the roads.
  show(drawing) {
    this.scale.setUnit(inMiles() ? "imperial" : "metric");
    this.draw("view", drawing);
    this.highlight([], null);
  }

  // Draw a selected row over the view, and press its pin.
  async highlight(drawing, key) {
    for (const pin of this.markers.map((marker) => marker.getElement())) {
      pin.setAttribute("aria-pressed", pin.textContent === key);
    }
    await this.draw("selected", drawing);
    this.map.setPaintProperty("view lines", "line-opacity", drawing.length ? FADED : 1);
    this.map.setPaintProperty("view dots", "circle-opacity", drawing.length ? FADED : 0.8);
  }

  // Replace the pins. Each is { key, name, at, onclick }.
  pin(pins) {
    this.markers.forEach((marker) => marker.remove());
    this.markers = pins.map(({ key, name, at, onclick }, index) => {
      const element = html("button", { class: "pin", title: name, "aria-pressed": false, onclick }, key);
      element.style.zIndex = pins.length - index;
      const marker = new maplibregl.Marker({ element, anchor: "bottom-left", offset: [1, -1] });
      marker.setLngLat(at).addTo(this.map);
      element.setAttribute("aria-label", `${key}: ${name}`); // after MapLibre, which calls each one "Map marker"
      return marker;
    });
  }

  // Mark the edges of a card, by their rows.
  mark(rows) {
    this.draw("marked", [{ kind: "Edges", rows, ...MARK }]);
  }

  // Bring a drawing into view, or with an empty one all the traffic.
  fit(drawing, animate = false) {
    this.map.resize();
    const { clientWidth: width, clientHeight: height } = this.map.getContainer();
    if (!width) return;
    const points = drawing.flatMap(pointsOf);
    const bounds = points.length ? new maplibregl.LngLatBounds() : DATA.bounds;
    points.forEach((point) => bounds.extend(point));

    const padding = Math.min(points.length ? POINTS_PADDING_PX : NETWORK_PADDING_PX, height / 6);
    const card = byId("road");
    const coveredPx = getComputedStyle(card).position === "absolute" ? card.offsetWidth : 0;
    const margins = { top: padding, bottom: padding, left: padding, right: Math.min(padding + coveredPx, 0.6 * width) };
    this.map.fitBounds(bounds, { padding: margins, maxZoom: CLOSEST_FIT_ZOOM, duration: animate ? FLIGHT_MS : 0 });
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
