// The calendar. Each day leads to its events.

import { go, linked } from "../address.js";
import { html } from "../dom.js";

const WEEKDAY_LETTERS = ["M", "T", "W", "T", "F", "S", "S"];
const MONTH_NAME = { month: "long", year: "numeric", timeZone: "UTC" };

function square(date, day) {
  const dayOfMonth = Number(date.slice(8));
  if (!day) return html("span", {}, dayOfMonth);
  const attributes = {
    class: `${day.look} ${day.is_dark ? "dark" : ""}`,
    style: day.colour ? `background-color:${day.colour}` : "",
    title: day.title,
    "aria-label": day.title,
    "aria-pressed": date === linked("date"),
    "data-focus": date,
    onclick: () => go(day.address),
  };
  return html("button", attributes, dayOfMonth);
}

// Return one month, such as "2026-03", with those of its weeks that have any data. They begin on Monday.
function monthGrid(month, dayOf) {
  const first = new Date(`${month}-01`);
  const length = new Date(Date.UTC(first.getUTCFullYear(), first.getUTCMonth() + 1, 0)).getUTCDate();
  const dates = Array.from({ length }, (_, day) => `${month}-${String(day + 1).padStart(2, "0")}`);
  const cells = [...Array((first.getUTCDay() + 6) % 7).fill(null), ...dates];
  const weekOf = (cell) => cells.slice(cell - (cell % 7), cell - (cell % 7) + 7);
  const inWeeksWithData = cells.filter((_, cell) => weekOf(cell).some((date) => dayOf.has(date)));
  const parts = [
    html("b", {}, first.toLocaleDateString("en-GB", MONTH_NAME)),
    WEEKDAY_LETTERS.map((letter) => html("i", {}, letter)),
    inWeeksWithData.map((date) => (date ? square(date, dayOf.get(date)) : html("span"))),
  ];
  return html("div", { class: "month" }, parts);
}

export function calendar({ days }) {
  const dayOf = new Map(days.map((day) => [day.date, day]));
  const months = new Set(days.map(({ date }) => date.slice(0, 7)));
  return html("div", { id: "calendar" }, [...months].map((month) => monthGrid(month, dayOf)));
}
