// A page for each bottleneck, to print and hand over.

const TREND_PLOT = { left: 40, top: 20, width: 312, height: 200 };
const MOST_DATE_TICKS = 5;
const MOST_DAYS_A_BAR = 8; // days that lie further apart are drawn side by side
const FEWEST_USUAL_DAYS = 3;
const VERDICTS = { firm: "Well supported", likely: "Likely", untested: "Not tested across days", uncertain: "Uncertain" };
const NARROW_SCREEN_PX = 600;
const HEADINGS = {
  N: "northbound", NE: "north-eastbound", E: "eastbound", SE: "south-eastbound",
  S: "southbound", SW: "south-westbound", W: "westbound", NW: "north-westbound",
};

const pageLink = (run, rank) => linkTo({ view: "page", part: run.part && slug(run.part), row: rank });
const badDayOf = (row, run) => run.bad_days[row.rank - 1] ?? null;
const isMostlyOneDay = (row, run) => badDayOf(row, run)?.share > 0.5;

// Return when a queue stands. One that touches a bound of the period may well go on beyond it.
function whenQueued(row, run) {
  const { onset, clearing, duration_min: queuedMin } = row;
  const { from, to } = run.parameters;
  const isUsual = row.days_observed >= FEWEST_USUAL_DAYS && !isMostlyOneDay(row, run);
  const spanMin = ((secondsOf(clearing) - secondsOf(onset) + 24 * HOUR_S) % (24 * HOUR_S)) / 60;
  const howOften = queuedMin < 0.8 * spanMin ? "on and off " : isUsual ? "usually " : "";
  return `${howOften}from ${onset}${onset === from ? " or earlier" : ""} to ${clearing}${clearing === to ? " or later" : ""}`;
}

// Return the sentences that say what happens at a bottleneck, and when.
function whatHappens(row, run) {
  if (!row.onset) return "No queue stands here in these hours.";
  const days = row.days_observed > 1 ? `On ${row.days_active} of ${row.days_observed} observed days` : "On this day";
  const where = row.cross_street ? ` before ${row.cross_street}` : "";
  const heading = isSigned(row.name) ? "" : `${HEADINGS[row.direction]} `;
  const traffic = `${heading}traffic queues on ${row.name || "this road"}${where}`;
  const loss = row.delay_s_per_vehicle ? `, and a vehicle that meets it loses ${duration(row.delay_s_per_vehicle)}` : "";
  const reach = row.queue_m ? ` The queue reaches back ${lengthText(row.queue_m)}${loss}.` : "";
  return `${days}, ${traffic}, ${whenQueued(row, run)}.${reach}`;
}

function keyFigures(row, run) {
  const tile = (label, value, remark) =>
    html("li", {}, html("span", {}, label), html("b", {}, value), html("span", {}, remark));
  const perDay = (low, high) => `${hourUnit(run)} a day${interval(low, high)}`;
  const saved = perDay(row.hours_saved_per_day_low, row.hours_saved_per_day_high);
  const worst = row.worst_queue_m ? `${lengthText(row.worst_queue_m)} on the worst day` : "";
  const value = run.parameters.value_of_time;
  return html(
    "ul", { class: "tiles" },
    savedH(row) !== null && tile("A repair would save", number(savedH(row)), saved),
    tile("Delay in its queue", number(row.delay_h_per_day), perDay(row.delay_h_per_day_low, row.delay_h_per_day_high)),
    value ? tile("Cost of that delay", number(row.delay_h_per_day * value), `a day, at ${value} an hour`) : null,
    tile(isMostlyOneDay(row, run) ? "Its queue reaches" : "The usual queue reaches", lengthText(row.queue_m), worst),
  );
}

// Return a bar for the delay of each day. One whose data covers only part of the hours is pale.
function trendChart(row, run) {
  const dailyH = run.daily_delay_h[row.rank - 1];
  if (!dailyH) return soft("This ranking has no figures by day for it.");
  const { left, top, width, height } = TREND_PLOT;
  const { dates } = run.parameters;
  const daysLater = (date) => (Date.parse(date) - Date.parse(dates[0])) / DAY_MS;
  const areScattered = daysLater(dates.at(-1)) > MOST_DAYS_A_BAR * dates.length;
  const dayOf = areScattered ? (date) => dates.indexOf(date) : daysLater;
  const step = width / Math.max(dayOf(dates.at(-1)) + 1, 7);
  const xOf = (date) => left + step * (dayOf(date) + 0.5);
  const { grid, yOf } = valueAxis(Math.max(...dailyH), TREND_PLOT);
  const isPartial = (day) => run.day_shares[day] < FULL_DAY_SHARE;
  const bars = dates.map((date, day) => {
    const box = { x: xOf(date) - 0.4 * step, y: yOf(dailyH[day]) - 1, width: 0.8 * step, height: yOf(0) - yOf(dailyH[day]) + 1 };
    const title = svg("title", {}, `${dateText(date)}: ${number(dailyH[day])}`);
    return svg("rect", { ...box, class: "day", fill: COLOURS.queue, opacity: isPartial(day) ? 0.35 : 1 }, title);
  });
  let lastX = -Infinity;
  const ticks = dates.map((date) => {
    if (xOf(date) - lastX < width / MOST_DATE_TICKS || xOf(date) > left + width - 12) return null;
    lastX = xOf(date);
    return svg("text", { x: lastX, y: top + height + 16, "text-anchor": "middle" }, dateText(date, SHORT_DATE));
  });
  const meanY = yOf(row.delay_h_per_day);
  return [
    chart(
      LOCATOR.width, LOCATOR.height, "Delay on each day", { class: "trend" },
      svg("text", { x: 0, y: 10 }, capitalised(hourUnit(run))),
      grid, bars, ticks,
      svg("line", { x1: left, x2: left + width, y1: meanY, y2: meanY, stroke: COLOURS.ink, "stroke-dasharray": "4 3" }),
    ),
    soft(
      "The dashed line is a full day's mean.",
      dates.some((_, day) => isPartial(day)) && " Pale days are partial.",
      row.days_observed < dates.length && ` On ${dates.length - row.days_observed} of the days it was not observed.`,
    ),
  ];
}

// Return a warning if one day holds much of a bottleneck's delay, or else null.
function oneBadDay(row, run) {
  const day = badDayOf(row, run);
  return day && `One day, ${dateText(day.date)}, holds ${percent(day.share)} of its delay, so these figures overstate an ordinary day.`;
}

function howSure(row, run) {
  const top = run.bottlenecks.length === run.parameters.k ? `the top ${run.parameters.k}` : "the list";
  const ahead = run.bottlenecks.find((other) => other.edge_id === row.next_bottleneck);
  const points = [
    `It rests on ${number(row.observations)} ${IS_FEED ? "readings" : "probe vehicles"}, and queued on ` +
      `${row.days_active} of ${row.days_observed} observed days.`,
    row.top_k_share === null
      ? `Whether it would stay in ${top} on other days was not tested.`
      : `It stays in ${top} in ${percent(row.top_k_share)} of trials with the days drawn again at random.`,
    oneBadDay(row, run),
    row.at_data_edge && "The data ends just beyond it, so the true cause may lie further on.",
    row.next_bottleneck &&
      `Most of its traffic goes on into another queue${ahead ? ` (${road(ahead)})` : ""}, so a repair may only move the delay.`,
    "The saving is a rough estimate, fit for a shortlist and not for a budget. Its range covers sampling alone.",
    hourUnit(run) === "probe-vehicle hours" && "The hours are those of the measured fleet alone, not of all traffic.",
    lacksVolumes(run) && INDEX_NOTE,
    run.stale && "The data has changed since this was worked out.",
  ];
  return [
    html("h3", {}, "How sure we are: ", html("span", { class: "verdict" }, VERDICTS[row.evidence].toLowerCase())),
    html("ul", { class: "points" }, points.filter(Boolean).map((point) => html("li", {}, point))),
  ];
}

function bottleneckPage(row, run) {
  const diagram = run.diagrams[row.rank - 1];
  const size = innerWidth < NARROW_SCREEN_PX ? [400, 220] : [720, 210];
  const part = run.part ? `${capitalised(run.part)}, ` : "";
  const section = (title, ...content) => html("section", {}, html("h3", {}, title), content);
  return html(
    "article", {},
    soft(`Bottleneck ${row.rank} of ${run.bottlenecks.length}. ${part}${period(run.parameters)}.`),
    html("h2", {}, road(row)),
    html("p", { class: "lead" }, whatHappens(row, run), row.diagnosis && ` ${row.diagnosis}`),
    keyFigures(row, run),
    html(
      "div", { class: "pair" },
      section("Where", locatorMap(row), soft(keyEntry(COLOURS.head, "bottleneck"), keyEntry(COLOURS.queue, "its queue"))),
      section("Delay by day", trendChart(row, run)),
    ),
    diagram &&
      section("Speed along the approach", timeSpaceDiagram(diagram, secondsOf(run.parameters.from), ...size), diagramKey()),
    howSure(row, run),
    html("p", { class: "soft printed" }, `${document.title}, ${DATA.created}. Edge ${row.edge_id}. ${DATA.attribution}`),
  );
}

function pageView(panel) {
  const run = linkedRanking() ?? DATA.bottlenecks;
  const rows = run.bottlenecks;
  const isAll = linked("row") === "all";
  const rank = rows[linked("row") - 1]?.rank ?? 1;
  const back = linkTo({ view: run.part ? "whole-day" : "bottlenecks", part: linked("part"), row: isAll ? null : rank });
  const tools = html(
    "p", { class: "tools" },
    html("a", { href: back }, "← Back to the map"),
    !isAll && rank > 1 && html("a", { href: pageLink(run, rank - 1) }, "Previous"),
    !isAll && rank < rows.length && html("a", { href: pageLink(run, rank + 1) }, "Next"),
    !isAll && rows.length > 1 && html("a", { href: pageLink(run, "all") }, `All ${rows.length}`),
    html("button", { onclick: () => print() }, "Print"),
  );
  fill(panel, {}, [tools, rows.filter((row) => isAll || row.rank === rank).map((row) => bottleneckPage(row, run))]);
  scrollTo(0, 0);
  return [];
}

VIEWS.push({ position: 99, title: "Page", draw: pageView, underTab: () => (linkedRanking() ? "Whole day" : "Bottlenecks") });
