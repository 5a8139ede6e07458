// The calendar of days that went wrong.

const WEEKDAY_LETTERS = ["M", "T", "W", "T", "F", "S", "S"];
const DAY_SHADES = ["#fde3c4", "#f9b97a", "#e8742f", "#9c3400"];
const MONTH_NAME = { month: "long", year: "numeric" };

const CALENDAR_DAYS = new Map((DATA.calendar.days ?? []).map((day) => [day.date, day]));
const isPartDay = (day) => day.enough_data && day.covered < FULL_DAY_SHARE;
const worstDays = () => [...CALENDAR_DAYS.values()].sort((first, second) => second.excess_delay_h - first.excess_delay_h);

// Return a day of the calendar in the form of a run of that day alone.
function dayAsRun(day) {
  const ofDay = (row) => row.date === day.date;
  const { parameters, cascades, edges } = DATA.calendar;
  const own = { cascades: cascades.filter(ofDay), edges: edges.filter(ofDay), notes: day.remarks };
  return { ...own, parameters: { ...parameters, date: day.date }, enough_data: day.enough_data };
}

function dayButton(date, mostH, shownDate) {
  const day = CALENDAR_DAYS.get(date);
  const dayOfMonth = Number(date.slice(8));
  if (!day) return html("span", {}, dayOfMonth);
  const shade = Math.ceil(DAY_SHADES.length * Math.sqrt(day.excess_delay_h / mostH)) - 1;
  const found = day.cascades ? `${day.cascades} event(s), ${number(day.excess_delay_h)} ${hourUnit(DATA.calendar)}` : "no event";
  const verdict = day.enough_data ? found : `too thin to tell${day.cascades ? `; ${found}` : ""}`;
  const title = `${dateText(date)}: ${verdict}${isPartDay(day) ? `, in ${percent(day.covered)} of a day's data` : ""}`;
  const attributes = {
    class: day.enough_data ? (isPartDay(day) ? "partial" : "") : "thin",
    style: shade < 0 ? "" : `background-color:${DAY_SHADES[shade]};color:${shade > 1 ? "#fff" : "inherit"}`,
    title,
    "aria-label": title,
    "aria-pressed": date === shownDate,
    "data-date": date,
    onclick: () => go({ view: "cascades", date }),
  };
  return html("button", attributes, dayOfMonth);
}

// Return one month, such as "2026-03", with those of its weeks that have any data. They begin on Monday.
function monthGrid(month, mostH, shownDate) {
  const first = new Date(`${month}-01`);
  const length = new Date(Date.UTC(first.getUTCFullYear(), first.getUTCMonth() + 1, 0)).getUTCDate();
  const dates = Array.from({ length }, (_, day) => `${month}-${String(day + 1).padStart(2, "0")}`);
  const cells = [...Array((first.getUTCDay() + 6) % 7).fill(null), ...dates];
  const weekOf = (cell) => cells.slice(cell - (cell % 7), cell - (cell % 7) + 7);
  const inWeeksWithData = cells.filter((_, cell) => weekOf(cell).some((date) => CALENDAR_DAYS.has(date)));
  return html(
    "div", { class: "month" },
    html("b", {}, dateText(`${month}-01`, MONTH_NAME)),
    WEEKDAY_LETTERS.map((letter) => html("i", {}, letter)),
    inWeeksWithData.map((date) => (date ? dayButton(date, mostH, shownDate) : html("span"))),
  );
}

// Return the calendar with its key. Clicking a day opens its events.
function calendarOf(shownDate) {
  if (!CALENDAR_DAYS.size) return null;
  const mostH = worstDays()[0].excess_delay_h;
  const months = new Set([...CALENDAR_DAYS.keys()].map((date) => date.slice(0, 7)));
  const shading = mostH ? `The darker a day, the more extra delay, up to ${number(mostH)} ${hourUnit(DATA.calendar)}. ` : "";
  return [
    html("h2", {}, "Which days went wrong"),
    html("div", { id: "calendar" }, [...months].map((month) => monthGrid(month, mostH || 1, shownDate))),
    soft(
      shading,
      "A plain day had no event, and a hatched one is too thin to tell.",
      [...CALENDAR_DAYS.values()].some(isPartDay) && " One with a dashed border has data for only part of the day.",
    ),
  ];
}
