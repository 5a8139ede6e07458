// The report's tab for a typical day.

const FRAME_MS = 700;
const FEWEST_POINTS_TO_TRIM = 100;
const SPEED_WIDTHS = [3.4, 3, 2.2, 1.5]; // of a road on the map, for each of SPEEDS
const SLOW_BANDS = [0, 1]; // those of SPEEDS that are under a third of free flow
const DAY_CHART = { left: 20, width: 400, bottom: 105, height: 90, ticksY: 121 };

// Return the index in SPEEDS of one of the timeline's roads in one slot, or -1 if it was unobserved.
// A road's speeds are a text with a digit for each slot, and the digits count the bands from 1.
function speedBandAt(roadIndex, slot) {
  return Number(DATA.timeline.speeds[roadIndex][slot]) - 1;
}

// Return the features of the roads that were observed in one slot, coloured by speed.
function speedFeatures(slot) {
  return DATA.timeline.rows.flatMap((row, roadIndex) => {
    const band = speedBandAt(roadIndex, slot);
    if (band < 0) return [];
    return [edgeFeature(row, { colour: SPEEDS[band].colour, width: SPEED_WIDTHS[band] })];
  });
}

// Return the corners of the box that holds nine in ten of many points. With few, no box: the whole map will do.
function boxAroundMost(points) {
  if (points.length < FEWEST_POINTS_TO_TRIM) return [];
  const ascending = (first, second) => first - second;
  const lons = points.map(([lon]) => lon).sort(ascending);
  const lats = points.map(([, lat]) => lat).sort(ascending);
  const low = Math.floor(0.05 * points.length);
  const high = Math.floor(0.95 * points.length);
  return [
    [lons[low], lats[low]],
    [lons[high], lats[high]],
  ];
}

// Return a bar chart of the slow road in each slot, and its bars. Clicking a bar calls `onPick(slot)`.
function slowRoadChart(onPick) {
  const { first_s: firstS, slot_s: slotS, slots, slow_km: slowKm } = DATA.timeline;
  const { left, width, bottom, height, ticksY } = DAY_CHART;
  const mostKm = Math.max(...slowKm, 0.1);
  const gap = 0.6;
  const bars = slowKm.map((km, slot) => {
    const barHeight = (height * km) / mostKm;
    return svg("rect", {
      x: left + (width * slot) / slots,
      y: bottom - barHeight,
      width: width / slots - gap,
      height: barHeight + 1,
      onclick: () => onPick(slot),
    });
  });
  const durationS = slots * slotS;
  const xOf = (seconds) => left + (width * seconds) / durationS;
  const chart = svg(
    "svg",
    { viewBox: "0 0 440 125", role: "img", "aria-label": "The length of slow road through the day" },
    svg("text", { x: left, y: 10 }, `Slow road, up to ${distanceText(mostKm)}`),
    bars,
    timeTicks(firstS, durationS, xOf, ticksY),
  );
  return { chart, bars };
}

// Return a button that starts and stops calling `advance`. It stops by itself once it has left the page.
function playButton(advance) {
  const button = html("button", { onclick: toggle }, "Play");
  let timer = null;
  function tick() {
    if (button.isConnected) advance();
    else clearInterval(timer);
  }
  function toggle() {
    if (timer) {
      clearInterval(timer);
      timer = null;
    } else {
      timer = setInterval(tick, FRAME_MS);
    }
    button.textContent = timer ? "Pause" : "Play";
  }
  return button;
}

function dayView(panel, map) {
  const { rows, first_s: firstS, slot_s: slotS, slots, slow_km: slowKm } = DATA.timeline;
  const slider = html("input", { id: "slider", type: "range", min: 0, max: slots - 1, "aria-label": "Time of day" });
  const now = html("output", { id: "now" });
  const reading = html("p");
  const { chart, bars } = slowRoadChart(showSlot);
  const play = playButton(() => showSlot((Number(slider.value) + 1) % slots));
  slider.addEventListener("input", () => showSlot(Number(slider.value)));

  function showSlot(slot) {
    slider.value = slot;
    const time = clock(firstS + slot * slotS);
    now.textContent = time;
    remember({ time });
    byId("caption").textContent = time;
    reading.textContent = `${distanceText(slowKm[slot])} of road ran under a third of its free-flow speed.`;
    bars.forEach((bar, index) => bar.setAttribute("fill", index === slot ? COLOURS.head : "#c3cad4"));
    map.show({ edges: speedFeatures(slot) });
  }

  const days = DATA.bottlenecks.parameters.dates.length;
  const pooling = `A typical day, from ${days} pooled, in steps of ${slotS / 60} minutes.`;
  fill(panel, {}, [
    html("h2", {}, "Congestion through the day"),
    soft(`${pooling} Each direction is on its own side of the road.`),
    html("div", { class: "player" }, play, slider, now),
    reading,
    chart,
  ]);

  const worstSlot = slowKm.indexOf(Math.max(...slowKm));
  const linkedSlot = slowKm.findIndex((_, slot) => clock(firstS + slot * slotS) === linked("time"));
  showSlot(linkedSlot < 0 ? worstSlot : linkedSlot);
  const slowRows = rows.filter((_, roadIndex) => SLOW_BANDS.includes(speedBandAt(roadIndex, worstSlot)));
  map.fit(boxAroundMost(slowRows.map((row) => LINES[row][0])));
  return [...legendOf(SPEEDS), [COLOURS.road, "unobserved"]];
}

VIEWS.push({ position: 20, title: "Through the day", draw: dayView });
