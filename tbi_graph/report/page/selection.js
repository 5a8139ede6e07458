// The rows of a view that can be selected, by pointer, by keyboard, by their pins or by a link.

import { remember } from "./address.js";
import { html } from "./dom.js";

const STEPS = { ArrowDown: 1, ArrowUp: -1 };

export class Selection {
  constructor(map) {
    this.map = map;
    this.rows = new Map();
    this.selected = null;
    this.opened = null;
  }

  // Make a table's line selectable. `detail` returns the nodes that open under it.
  add(line, selectable, detail) {
    const { key } = selectable;
    this.rows.set(key, { ...selectable, line, detail });
    line.tabIndex = 0;
    line.dataset.focus = `row ${key}`;
    line.setAttribute("aria-selected", false);
    line.addEventListener("click", () => this.toggle(key));
    line.addEventListener("keydown", (event) => this.onKey(event, key));
  }

  onKey(event, key) {
    const keys = [...this.rows.keys()];
    if (event.key in STEPS) this.rows.get(keys[keys.indexOf(key) + STEPS[event.key]])?.line.focus();
    else if (event.key === "Enter" || event.key === " ") this.toggle(key);
    else return;
    event.preventDefault();
  }

  // Return the pins of the rows that have one.
  pins() {
    return [...this.rows.values()].filter((row) => row.pin).map(({ key, name, pin }) => (
      { key, name, at: pin, onclick: () => this.select(key) }
    ));
  }

  toggle(key) {
    this.select(key === this.selected ? null : key);
  }

  // Select a row, open its detail and go to it on the map. With null, select none.
  select(key, animate = true) {
    this.rows.get(this.selected)?.line.setAttribute("aria-selected", false);
    this.opened?.remove();
    this.selected = key;
    remember({ row: key });

    const row = this.rows.get(key);
    this.map.highlight(row?.drawing ?? [], key);
    if (!row) return;
    row.line.setAttribute("aria-selected", true);
    const detail = row.detail();
    if (detail.length) {
      this.opened = html("tr", { id: "detail" }, html("td", { colspan: row.line.cells.length }, detail));
      row.line.after(this.opened);
      this.opened.scrollIntoView({ block: "nearest" });
    }
    row.line.scrollIntoView({ block: "nearest" });
    this.map.fit(row.drawing, animate);
  }
}
