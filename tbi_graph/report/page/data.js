// What Python decided. blocks.py describes the views, and packing.py how they are stored.

const { document } = globalThis;

export const DATA = JSON.parse(document.getElementById("data").textContent);

// Return a part of the data with each of its words and figures in one system of units.
export function localised(value, inMiles) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((own) => localised(own, inMiles));
  if (value.in_units) return value.in_units[inMiles ? 1 : 0];
  return Object.fromEntries(Object.entries(value).map(([name, own]) => [name, localised(own, inMiles)]));
}
