// The report's tab for the parts of the day, and for the causes that cost most in a week.

const PART_RANKINGS = DATA.whole_day.rankings ?? [];
const linkedRanking = () => PART_RANKINGS.find((run) => slug(run.part) === linked("part"));

function oneDayDoubt(cause) {
  return cause.bad_day ? ` But ${percent(cause.bad_day_share)} of its delay is from one day, ${cause.bad_day}.` : "";
}

function partButtons(shown) {
  const button = (title, run) => {
    const onclick = () => go({ view: "whole-day", part: run && slug(run.part) });
    return html("button", { "aria-pressed": run === shown, onclick }, title);
  };
  const parts = PART_RANKINGS.map((run) => button(capitalised(run.part), run));
  return html("div", { class: "choices" }, button("Overall", undefined), parts);
}

// Return what a cause does in each part in which it queues, with a link to its page wherever it is listed.
function causeDetail(cause) {
  const parts = cause.parts.map((part, index) => {
    const run = PART_RANKINGS.find((own) => own.part === part);
    const row = run.bottlenecks.find((own) => own.edge_id === cause.heads[index]);
    if (!row) return [capitalised(part), `It queues, but is not in the top ${run.parameters.k}`];
    const figures = `${number(row.delay_h_per_day)}${lacksVolumes(run) ? "" : " h"} a day, queue ${lengthText(row.queue_m)}. `;
    return [capitalised(part), [figures, html("a", { href: pageLink(run, row.rank) }, `Rank ${row.rank}: its page`)]];
  });
  const evidence = ["Evidence", `${number(cause.observations)} ${SAMPLES}.${oneDayDoubt(cause)}`];
  return [html("h3", {}, `${cause.rank}. ${road(cause)}`), facts([...parts, evidence])];
}

function overallView(panel, map) {
  const run = DATA.whole_day;
  const unit = lacksVolumes(run) ? "a week" : "h a week";
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Road", (row) => [road(row), row.bad_day && html("span", { class: "soft" }, ` (${percent(row.bad_day_share)} on one day)`)]],
    [`Saves\n${unit}`, (row) => number(row.hours_saved_per_week), "number"],
    [`Delay\n${unit}`, (row) => number(row.delay_h_per_week), "number"],
    ["Worst in", (row) => row.worst_part.split(" ")[0], "short"],
  ];
  const list = table(columns, run.causes, showCause);
  const detail = html("div");

  function showCause(cause, _index, move) {
    detail.replaceChildren(...causeDetail(cause));
    drawRanking(map, run.causes, list, cause, COLOURS.queue);
    if (move) map.fit(pointsOf(withInfluenced(cause)), true);
  }

  fill(panel, {}, [
    html("h2", {}, "The causes that cost most in a week"),
    soft(`All parts together, in ${hourUnit(run)}. A week is five workdays and two weekend days.`),
    list,
    detail,
    !run.causes.length && html("p", {}, "No part of the day has a queue that the data supports."),
    unitNote(run),
    notes(run.notes),
  ]);
  map.fit(pointsOf(run.causes.flatMap(withInfluenced)));
  list.selectLinked();
  return RANKING_LEGEND;
}

function wholeDayView(panel, map) {
  const run = linkedRanking();
  panel.append(partButtons(run));
  return run ? rankingView(panel, map, run, capitalised(run.part)) : overallView(panel, map);
}

// Return the lines of a road's card that name the causes whose queues it is in.
function queuesHolding(edgeId) {
  const { from, to } = DATA.bottlenecks.parameters;
  const lines = [DATA.bottlenecks, ...PART_RANKINGS].flatMap((run) => {
    const holds = (queue) => withInfluenced(queue).includes(edgeId);
    const listed = run.bottlenecks.find(holds);
    const cause = listed ?? run.queues?.find(holds);
    if (!cause) return [];
    const unlisted = { view: "whole-day", part: run.part && slug(run.part), road: cause.edge_id };
    const link = html("a", { href: listed ? pageLink(run, listed.rank) : linkTo(unlisted) }, road(cause));
    const role = cause.edge_id === edgeId ? "it heads the queue of " : "in the queue of ";
    const when = run.part ? capitalised(run.part) : `${from} to ${to}`;
    return [html("li", {}, html("b", {}, `${when}: `), role, link, listed && ` (rank ${listed.rank})`)];
  });
  return lines.length ? html("ul", { class: "points" }, lines) : html("p", {}, "It is in none of this report's recurring queues.");
}

function wholeDayHeadlines() {
  const run = DATA.whole_day;
  const [worst] = run.causes;
  if (!worst || PART_RANKINGS.length < 2) return [];
  const cost = `${number(worst.delay_h_per_week)} ${hourUnit(run)} a week`;
  const remark = oneDayDoubt(worst) || ` Its worst time is ${worst.worst_part}.`;
  return [["Over the whole day", `${road(worst)} costs most: ${cost}.${remark}`]];
}

VIEWS.push({ position: 15, title: "Whole day", draw: wholeDayView, run: DATA.whole_day, headlines: wholeDayHeadlines });
