// Small builders for the page. Every value goes in as a text node, so a street's name is never markup.

const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

// Okabe and Ito's colours, and for speed a ramp that darkens steadily: both read with any colour vision.
const COLOURS = { head: "#5e0a4e", queue: "#d55e00", other: "#0072b2", faint: "#e69f00", road: "#cfd5dd" };
const SPEEDS = [
  { under: 0.15, colour: "#2d0b4e", label: "under 15%" },
  { under: 0.33, colour: "#b5367a", label: "15–33%" },
  { under: 0.6, colour: "#f99b5b", label: "33–60%" },
  { under: Infinity, colour: "#a6d3e3", label: "over 60% of free-flow speed" },
];
const speedColour = (share) => SPEEDS.find((band) => share < band.under).colour;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== null && child !== undefined && child !== false));
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const number = (value) =>
  value === null ? "–" : value.toLocaleString("en", { maximumFractionDigits: value >= 100 ? 0 : value >= 10 ? 1 : 2 });
const percent = (share) => (share === null ? "–" : `${Math.round(100 * share)}%`);
const clock = (seconds) =>
  [Math.floor(seconds / 3600) % 24, Math.floor(seconds / 60) % 60].map((part) => String(part).padStart(2, "0")).join(":");
const secondsOf = (text) => 3600 * Number(text.slice(0, 2)) + 60 * Number(text.slice(3, 5));
const timeOf = (iso) => iso.slice(11, 16);
const road = (row) => `${row.name || `Edge ${row.edge_id ?? row.head_edge_id}`} ${row.direction}${row.cross_street ? `, at ${row.cross_street}` : ""}`;

function period({ from, to, dates }) {
  return `${from} to ${to}, ${dates.length > 1 ? `${dates.length} days from ${dates[0]} to ${dates.at(-1)}` : dates[0]}`;
}

// The reader of a report has no command line, so sentences that advise on options are left out.
const plainNote = (text) => text.split(/(?<=\.) /).filter((sentence) => !/ --?[a-z]/.test(sentence)).join(" ");
const notes = (texts) => texts.map(plainNote).filter(Boolean).map((text) => html("p", { class: "note" }, text));
const soft = (...text) => html("p", { class: "soft" }, text);
const facts = (pairs) =>
  html("dl", {}, pairs.filter(Boolean).map(([label, value]) => [html("dt", {}, label), html("dd", {}, value)]));

// Columns are [heading, row => value, class]. With `onSelect`, the table gets a `select(index)` method.
function table(columns, rows, onSelect) {
  const cell = (tag, content, kind) => html(tag, kind ? { class: kind } : {}, content);
  const lines = rows.map((row) => html("tr", {}, columns.map(([, value, kind]) => cell("td", value(row), kind))));
  const head = html("thead", {}, html("tr", {}, columns.map(([heading, , kind]) => cell("th", heading, kind))));
  const box = html("div", { class: "rows" }, rows.length > 0 && html("table", {}, head, html("tbody", {}, lines)));
  box.select = (index, move = true) => {
    lines.forEach((line, at) => line.setAttribute("aria-selected", at === index));
    if (move) box.scrollTop = Math.min(Math.max(box.scrollTop, lines[index].offsetTop + 50 - box.clientHeight), lines[index].offsetTop - 50);
    onSelect(rows[index], index, move);
  };
  lines.forEach((line, at) => {
    if (!onSelect) return;
    fill(line, { tabindex: 0, onclick: () => box.select(at), onkeydown: (event) => event.key === "Enter" && box.select(at) }, []);
  });
  return box;
}

function timeTicks(startS, durationS, x, y) {
  const everyS = [300, 900, 1800, 3600, 10800, 21600].find((step) => durationS / step <= 6) ?? 21600;
  const ticks = [];
  for (let at = Math.ceil(startS / everyS) * everyS; at <= startS + durationS; at += everyS) {
    ticks.push(svg("text", { x: x(at - startS), y, "text-anchor": "middle" }, clock(at)));
  }
  return ticks;
}

// Time runs to the right and traffic runs upwards, so a queue hangs down from the dashed line of its head.
function timeSpaceDiagram(diagram, startS) {
  const [left, top, width, height] = [62, 8, 360, 170];
  const windows = diagram.queue_m.length;
  const sum = (lengths) => lengths.reduce((total, metres) => total + metres, 0);
  const [totalM, headM] = [sum(diagram.length_m), sum(diagram.length_m.slice(0, diagram.head + 1))];
  const x = (seconds) => left + (width * seconds) / (windows * diagram.window_s);
  const y = (metres) => top + height * (1 - metres / totalM);
  const cells = diagram.speed_kmh.map((speeds, edge) => {
    const [from, to] = [sum(diagram.length_m.slice(0, edge)), sum(diagram.length_m.slice(0, edge + 1))];
    return speeds.map((kmh, window) => kmh !== null && svg("rect", {
      x: x(window * diagram.window_s), y: y(to), width: width / windows + 0.5, height: y(from) - y(to) + 0.5,
      fill: speedColour(kmh / diagram.free_kmh[edge]),
    }, svg("title", {}, `${clock(startS + window * diagram.window_s)}: ${number(kmh)} km/h`)));
  });
  const label = (metres, text) => svg("text", { x: left - 5, y: y(metres) + 4, "text-anchor": "end" }, text);
  return svg("svg", { id: "diagram", viewBox: "0 0 440 200", role: "img", "aria-label": "Speed along the approach through time" },
    svg("rect", { x: left, y: top, width, height, fill: "#f0f2f5" }),
    svg("g", { "shape-rendering": "crispEdges" }, cells),
    svg("line", { x1: left, x2: left + width, y1: y(headM), y2: y(headM), stroke: "#1c2430", "stroke-dasharray": "4 3" }),
    label(headM, "head"),
    y(0) - y(headM) > 50 && label(headM / 2, `−${number(Math.round(headM / 2))} m`),
    y(0) - y(headM) > 15 && label(0, `−${number(headM)} m`),
    timeTicks(startS, windows * diagram.window_s, x, top + height + 16));
}
