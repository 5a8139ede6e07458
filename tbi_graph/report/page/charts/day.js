// A slider through a typical day, which colours the map, over a bar for the length of slow road in each slot.

import { linked, remember } from "../address.js";
import { byId, html, svg } from "../dom.js";
import { clock, distanceText } from "../format.js";
import { chart, fullWidth, timeAxis } from "./axes.js";

const FRAME_MS = 700;
const BAR_GAP = 0.6;

// Return the drawing of one slot. A road's text has a digit for each slot: 0 if unobserved, else its style from 1.
function drawingAt(data, slot) {
  return data.styles.map((style, band) => {
    const rows = data.rows.filter((_, position) => Number(data.bands[position][slot]) === band + 1);
    return { kind: "Edges", rows, ...style };
  });
}

// Return the chart, and its bars. A bar has the length under each limit. Clicking one calls `onPick(slot)`.
function slowRoadChart(data, width, onPick) {
  const plot = { left: 20, top: 18, width: width - 40, height: 150 };
  const { ticks, xOf } = timeAxis(data.first_s, data.slow_km.length * data.slot_s, plot);
  const mostKm = Math.max(...data.slow_km.flat());
  const bars = data.slow_km.map((underLimits, slot) => {
    const parts = underLimits.map((km, band) => {
      const height = mostKm ? (plot.height * km) / mostKm : 0;
      const size = { width: xOf(data.slot_s) - plot.left - BAR_GAP, height };
      const corner = { x: xOf(slot * data.slot_s), y: plot.top + plot.height - height };
      return svg("rect", { ...corner, ...size, fill: data.styles[band].colour });
    });
    return svg("g", { onclick: () => onPick(slot) }, parts.reverse());
  });
  const title = svg("text", { x: plot.left, y: 10 }, `Slow road, up to ${distanceText(mostKm)}`);
  return [chart(width, 190, "The length of slow road through the day", {}, title, bars, ticks), bars];
}

// Return a button that starts and stops calling `advance`. It stops by itself once it has left the page.
function playButton(advance) {
  const button = html("button", { onclick: toggle }, "Play");
  let timer = null;
  function toggle() {
    clearInterval(timer);
    timer = timer ? null : setInterval(() => (button.isConnected ? advance() : clearInterval(timer)), FRAME_MS);
    button.textContent = timer ? "Pause" : "Play";
  }
  return button;
}

export function day(data, scene) {
  const times = data.slow_km.map((_, slot) => clock(data.first_s + slot * data.slot_s));
  const slider = html("input", {
    id: "slider",
    type: "range",
    min: 0,
    max: times.length - 1,
    "aria-label": "Time of day",
  });
  const now = html("output", { id: "now" });
  const reading = html("p");
  const [bySlot, bars] = slowRoadChart(data, fullWidth(scene), pick);

  function show(slot) {
    slider.value = slot;
    slider.setAttribute("aria-valuetext", times[slot]);
    now.textContent = byId("caption").textContent = times[slot];
    const lengths = data.slow_km[slot].map((km, band) => `${distanceText(km)} under ${data.limits[band]}`);
    reading.textContent = `Slow road, against free flow: ${lengths.reverse().join(", ")}.`;
    bars.forEach((bar, index) => bar.setAttribute("opacity", index === slot ? 1 : 0.55));
    scene.map.show(drawingAt(data, slot));
  }

  function pick(slot) {
    remember({ time: times[slot] });
    show(slot);
  }

  slider.addEventListener("input", () => pick(Number(slider.value)));
  const linkedSlot = times.indexOf(linked("time"));
  if (linkedSlot < 0 && linked("time") !== null) scene.lacks(`the time ${linked("time")}`);
  show(linkedSlot < 0 ? data.worst_slot : linkedSlot);
  const play = playButton(() => pick((Number(slider.value) + 1) % times.length));
  return [html("div", { class: "player" }, play, slider, now), reading, bySlot];
}
