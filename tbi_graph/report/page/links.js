// The page's address holds what is shown, so that each view has a link of its own:
// #view=cascades&date=2026-03-09&row=2

const linked = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

// Return the address of a view with some values. It keeps the reader's choice of units.
function linkTo(values) {
  const stated = Object.entries({ ...values, units: values.units ?? linked("units") });
  return `#${new URLSearchParams(stated.filter(([, value]) => value !== null && value !== undefined))}`;
}

// Change some values of the address in place. A null removes one.
function remember(values) {
  const current = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  history.replaceState(null, "", linkTo({ ...current, ...values }));
}

// Show another view, as a step that the browser's back button undoes.
function go(values) {
  history.pushState(null, "", linkTo(values));
  showLinkedView();
}

const slug = (text) => text.toLowerCase().replaceAll(" ", "-");

// Units

const METRES_IN_A_MILE = 1609.344;
const inMiles = () => (linked("units") ?? (DATA.miles ? "miles" : "km")) === "miles";
const lengthUnit = () => (inMiles() ? "mi" : "m");
const speedUnit = () => (inMiles() ? "mph" : "km/h");

// Return kilometres, or a speed in km/h, in the units that are shown.
const converted = (km) => (inMiles() ? (1000 * km) / METRES_IN_A_MILE : km);
const distanceText = (km) => `${number(converted(km))}\u00a0${inMiles() ? "mi" : "km"}`;
const speedText = (kmh) => `${Math.round(converted(kmh))}\u00a0${speedUnit()}`;

// A queue's length, without its unit and with it.
const lengthNumber = (metres) => (inMiles() ? (metres / METRES_IN_A_MILE).toFixed(2) : number(Math.round(metres)));
const lengthText = (metres) => `${lengthNumber(metres)}\u00a0${lengthUnit()}`;
