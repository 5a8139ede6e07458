// Small builders for the page. Every value goes in as a text node, so a street's name is never markup.

const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

// Okabe and Ito's colours, and for speed a ramp that darkens steadily: both read with any colour vision.
const COLOURS = {
  head: "#5e0a4e",
  queue: "#d55e00",
  other: "#0072b2",
  faint: "#e69f00",
  road: "#cfd5dd",
  ink: "#1c2430",
};
const SPEEDS = [
  { under: 0.15, colour: "#2d0b4e", label: "under 15%" },
  { under: 0.33, colour: "#b5367a", label: "15–33%" },
  { under: 0.6, colour: "#f99b5b", label: "33–60%" },
  { under: Infinity, colour: "#a6d3e3", label: "over 60% of free-flow speed" },
];
const speedColour = (shareOfFreeFlow) => SPEEDS.find((band) => shareOfFreeFlow < band.under).colour;

const HOUR_S = 3600;
const DAY_MS = 86_400_000;
const FULL_DAY_SHARE = 0.9; // a day whose data covers less is partial
const LONG_DATE = { weekday: "long", day: "numeric", month: "long", year: "numeric" };
const SHORT_DATE = { day: "numeric", month: "short" };
const SCROLL_MARGIN_PX = 50;

const sum = (values) => values.reduce((total, value) => total + value, 0);

// Elements

// Give a node attributes, listeners (such as `onclick`) and children, and return it.
// Children may be in nested arrays. Those that are null, undefined or false are left out.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice("on".length), value);
    else node.setAttribute(name, value);
  }
  const isPresent = (child) => child !== null && child !== undefined && child !== false;
  node.append(...children.flat(Infinity).filter(isPresent));
  return node;
}

function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Text

// Return a number as text, to about three figures.
function number(value) {
  if (value === null) return "–";
  let decimals = 2;
  if (value >= 100) decimals = 0;
  else if (value >= 10) decimals = 1;
  return value.toLocaleString("en", { maximumFractionDigits: decimals });
}

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// Return the words for a 95% interval, or none if there is no interval.
function interval(low, high) {
  return low === null || low === undefined ? "" : ` (95%: ${number(low)} to ${number(high)})`;
}

function duration(seconds) {
  return seconds < 300 ? `${Math.round(seconds)} seconds` : `${Math.round(seconds / 60)} minutes`;
}

// Return YYYY-MM-DD in words.
function dateText(date, parts = LONG_DATE) {
  return new Date(date).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });
}

function percent(share) {
  return share === null ? "–" : `${Math.round(100 * share)}%`;
}

// Return HH:MM for a number of seconds after midnight.
function clock(seconds) {
  const hours = Math.floor(seconds / HOUR_S) % 24;
  const minutes = Math.floor(seconds / 60) % 60;
  const twoDigits = (value) => String(value).padStart(2, "0");
  return `${twoDigits(hours)}:${twoDigits(minutes)}`;
}

// Return the seconds after midnight for HH:MM.
function secondsOf(text) {
  const hours = Number(text.slice(0, 2));
  const minutes = Number(text.slice(3, 5));
  return HOUR_S * hours + 60 * minutes;
}

// The parts of an ISO 8601 time: YYYY-MM-DD and HH:MM.
const dateOf = (iso) => iso.slice(0, 10);
const timeOf = (iso) => iso.slice(11, 16);

// Say whether a name has its direction in it, as "Route 405 NB" has.
const isSigned = (name) => / [NESW]B$/.test(name);

// Describe the road of a result's row, such as "Market Street NE, at 5th Street".
function road(row) {
  const name = row.name || `Edge ${row.edge_id ?? row.head_edge_id}`;
  const crossing = row.cross_street ? `, at ${row.cross_street}` : "";
  return `${name}${isSigned(name) ? "" : ` ${row.direction}`}${crossing}`;
}

// Describe the hours and days in a run's parameters.
function period({ from, to, dates }) {
  const days = dates.length > 1 ? `${dates.length} days from ${dates[0]} to ${dates.at(-1)}` : dates[0];
  return `${from} to ${to}, ${days}`;
}

// Return a note in the units that the reader has chosen.
const noteText = (note) => (inMiles() ? note.miles : note.km);

// Blocks

const noteOf = (text) => html("p", { class: "note" }, text);

// Return a paragraph for each of a run's notes.
const notes = (runNotes) => runNotes.map((note) => noteOf(noteText(note)));

// Return a paragraph of secondary text.
function soft(...text) {
  return html("p", { class: "soft" }, text);
}

// Return a definition list of some [label, value] pairs.
function facts(pairs) {
  const entries = pairs.map(([label, value]) => [html("dt", {}, label), html("dd", {}, value)]);
  return html("dl", {}, entries);
}

// Return a scrolling box with a table of some rows. Columns are [heading, row => value, class].
//
// With `onSelect`, the reader can select a row, and so can the box's `select(index, move)` method. Either calls
// `onSelect(row, index, move)`, where `move` says whether to bring the row, and its place on the map, into view.
// After `selectLinked(index)`, the page's address names the selected row. That row is selected, or else `index`.
// The box's `selected` is the index of the selected row.
function table(columns, rows, onSelect) {
  const cell = (tag, content, cssClass) => html(tag, cssClass ? { class: cssClass } : {}, content);
  const cellsOf = (row) => columns.map(([, valueOf, cssClass]) => cell("td", valueOf(row), cssClass));
  const headings = columns.map(([heading, , cssClass]) => cell("th", heading, cssClass));
  const head = html("thead", {}, html("tr", {}, headings));
  const lines = rows.map((row) => html("tr", {}, cellsOf(row)));
  const box = html("div", { class: "rows" });
  if (rows.length) box.append(html("table", {}, head, html("tbody", {}, lines)));
  if (!onSelect) return box;

  let isLinked = false;
  box.selectLinked = (index = 0) => {
    isLinked = true;
    if (rows[linked("row") - 1]) box.select(linked("row") - 1);
    else if (rows.length) box.select(index, false);
  };
  box.select = (selected, move = true) => {
    if (isLinked && move) remember({ row: selected + 1 });
    box.selected = selected;
    lines.forEach((line, index) => line.setAttribute("aria-selected", index === selected));
    if (move) scrollToLine(box, lines[selected]);
    onSelect(rows[selected], selected, move);
  };
  lines.forEach((line, index) => {
    line.setAttribute("tabindex", 0);
    line.addEventListener("click", () => box.select(index));
    line.addEventListener("keydown", (event) => {
      if (event.key === "Enter") box.select(index);
    });
  });
  return box;
}

// Scroll a table's box no further than it takes to show a line.
function scrollToLine(box, line) {
  const least = line.offsetTop + SCROLL_MARGIN_PX - box.clientHeight;
  const most = line.offsetTop - SCROLL_MARGIN_PX;
  box.scrollTop = Math.min(Math.max(box.scrollTop, least), most);
}
