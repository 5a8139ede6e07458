// Axes for the page's small charts.

const TICK_STEPS_S = [300, 900, 1800, 3600, 7200, 10800, 21600];
const MOST_TICK_STEPS = 6;

// Return the labels of a time axis, at round times. `xOf` places a number of seconds after `startS`.
function timeTicks(startS, durationS, xOf, y) {
  const stepS = TICK_STEPS_S.find((step) => durationS / step <= MOST_TICK_STEPS) ?? TICK_STEPS_S.at(-1);
  const firstS = Math.ceil(startS / stepS) * stepS;
  const ticks = [];
  for (let timeS = firstS; timeS <= startS + durationS; timeS += stepS) {
    ticks.push(svg("text", { x: xOf(timeS - startS), y, "text-anchor": "middle" }, clock(timeS)));
  }
  return ticks;
}

// Return the least of 1, 2, 5, 10, 20 and so on, or of their fractions, that is at least a value.
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((step) => step * power).find((step) => step >= value);
}

// Return the grid lines and labels of an axis from 0 to beyond `most`, and the function that places a value on it.
function valueAxis(most, { left, top, width, height }) {
  const step = roundUp((most || 1) / 4);
  const steps = Math.ceil((most || 1) / step);
  const yOf = (value) => top + height * (1 - value / (steps * step));
  const grid = Array.from({ length: steps + 1 }, (_, index) => {
    const y = yOf(index * step);
    return [
      svg("line", { x1: left, x2: left + width, y1: y, y2: y, stroke: "#e3e7ec" }),
      svg("text", { x: left - 5, y: y + 4, "text-anchor": "end" }, number(index * step)),
    ];
  });
  return { grid, yOf };
}

function chart(width, height, label, attributes, ...children) {
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, ...attributes }, children);
}

// Return a coloured square and its label, for a key that stands in a line of text.
function keyEntry(colour, label) {
  return [html("span", { class: "key" }, html("span", { style: `color:${colour}` }, "■ "), label), " "];
}
