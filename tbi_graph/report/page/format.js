// Numbers on axes and in tooltips, in the units that the reader has chosen. Python writes all others.

import { inMiles } from "./address.js";

export const HOUR_S = 3600;
export const METRES_IN_A_MILE = 1609.344;

// Return a number as text, to about three figures.
export function number(value) {
  let decimals = 2;
  if (value >= 100) decimals = 0;
  else if (value >= 10) decimals = 1;
  return value.toLocaleString("en", { maximumFractionDigits: decimals });
}

// Return HH:MM for a number of seconds after midnight.
export function clock(seconds) {
  const hours = Math.floor(seconds / HOUR_S) % 24;
  const minutes = Math.floor(seconds / 60) % 60;
  return [hours, minutes].map((value) => String(value).padStart(2, "0")).join(":");
}

export const lengthUnit = () => (inMiles() ? "mi" : "m");
export const speedUnit = () => (inMiles() ? "mph" : "km/h");

// Return kilometres, or a speed in km/h, in the units that are shown.
export const converted = (km) => (inMiles() ? (1000 * km) / METRES_IN_A_MILE : km);
export const distanceText = (km) => `${number(converted(km))}\u00a0${inMiles() ? "mi" : "km"}`;
export const speedText = (kmh) => `${Math.round(converted(kmh))}\u00a0${speedUnit()}`;

// Return a queue's length with its unit.
export function lengthText(metres) {
  return `${inMiles() ? (metres / METRES_IN_A_MILE).toFixed(2) : number(Math.round(metres))}\u00a0${lengthUnit()}`;
}
