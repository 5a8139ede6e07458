// Draw the blocks of a view. blocks.py says what each kind holds.
//
// A `scene` has what a block needs of the page: the `map`, the `selection` of rows, the `width` of the panel,
// `sheetOf(address)`, and `lacks(words)`, which tells the reader that their link names something that is not there.

import { CHARTS } from "./charts/index.js";
import { DATA } from "./data.js";
import { html } from "./dom.js";
import { words } from "./words.js";

function text({ words: own, style }) {
  if (style === "heading") return html("h3", {}, words(own));
  const print = style === "tools" && html("button", { onclick: () => globalThis.print() }, "Print");
  return html("p", { class: style }, words(own), print);
}

function facts({ pairs }) {
  return html("dl", {}, pairs.map(([label, value]) => [html("dt", {}, label), html("dd", {}, words(value))]));
}

function tile([label, value, remark]) {
  return html("li", {}, html("span", {}, label), html("b", {}, value), html("span", {}, remark));
}

function group({ blocks: own, layout, title }, scene) {
  const content = blocks(own, scene);
  if (layout === "folded") return html("details", {}, html("summary", {}, title), content);
  if (layout === "sheet") return html("article", {}, html("h2", { tabindex: -1 }, title), content);
  return html("section", { class: layout }, content);
}

function table({ headings, classes, rows, selectable }, scene) {
  const head = headings.map((heading, column) => html("th", { class: classes[column], scope: "col" }, heading));
  const cell = (value, column) => html("td", { class: classes[column], "data-label": headings[column] }, words(value));
  const lines = rows.map((row) => html("tr", {}, row.map(cell)));
  selectable.forEach((own, index) => scene.selection.add(lines[index], own, () => blocks(own.detail, scene)));
  const isWide = headings.length > 4;
  return html(
    "table",
    { class: isWide ? "wide" : "" },
    html("thead", {}, html("tr", {}, head)),
    html("tbody", {}, lines),
  );
}

const KINDS = {
  Text: text,
  Facts: facts,
  Points: ({ points }) => html("ul", { class: "points" }, points.map((point) => html("li", {}, words(point)))),
  Tiles: ({ tiles }) => html("ul", { class: "tiles" }, tiles.map(tile)),
  Group: group,
  Chart: ({ name, number }, scene) => CHARTS[name](DATA.charts[number], scene),
  SheetOf: ({ address }, scene) => blocks(scene.sheetOf(address), scene),
  Table: table,
};

// Return the nodes for a block, or for nested lists of them.
export function blocks(value, scene) {
  if (Array.isArray(value)) return value.flatMap((own) => blocks(own, scene));
  return value ? [KINDS[value.kind](value, scene)].flat() : [];
}
