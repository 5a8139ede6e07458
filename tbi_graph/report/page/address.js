// The page's address holds all that is shown, so that a link, a reload and Back each bring it back:
// #view=cascades&date=2026-03-09&row=2&units=miles

import { DATA } from "./data.js";

const { history } = globalThis;

// These say what is selected within a view. All other names say which view it is.
const SELECTIONS = ["row", "road", "street", "time", "units"];
// The state of a step of the history that this page has shown. One without it is a link that has just been opened.
const VISITED = { visited: true };

let onChange = () => {};
let units = null;

const current = () => new URLSearchParams(location.hash.slice(1));

export const linked = (name) => current().get(name);
export const inMiles = () => (units ?? (DATA.miles ? "miles" : "km")) === "miles";

// Return a text that all addresses of one view share.
export function viewKey(address = current()) {
  const own = new URLSearchParams(address);
  SELECTIONS.forEach((name) => own.delete(name));
  own.sort();
  return String(own);
}

// Return the link to an address, with the reader's choice of units.
export const linkTo = (address) => `#${address}${units ? `&units=${units}` : ""}`;

// Change some values of the address in place. A null removes one.
export function remember(values) {
  const address = current();
  for (const [name, value] of Object.entries(values)) {
    if (value === null) address.delete(name);
    else address.set(name, value);
  }
  history.replaceState(VISITED, "", `#${address}`);
}

// Show an address, as a step that Back undoes.
export function go(address) {
  history.pushState(VISITED, "", linkTo(address));
  onChange();
}

export function switchUnits() {
  units = inMiles() ? "km" : "miles";
  remember({ units });
}

// Call `show` now, and whenever the address changes. A link brings its own units, while Back keeps the reader's.
export function followAddress(show) {
  function arrive(takesUnits) {
    if (takesUnits && ["km", "miles"].includes(linked("units"))) units = linked("units");
    remember({ units });
    show();
  }
  onChange = show;
  globalThis.addEventListener("popstate", () => arrive(!history.state?.visited));
  arrive(true);
}
