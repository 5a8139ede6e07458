// The report's tab for recurring areas and their rules.

const MOST_LISTED_AREAS = 30;
const LINKED_BY = IS_FEED ? "lie near each other" : "share their traffic";

const distinct = (values) => [...new Set(values)];
const areaLabel = (area) => `${area.area_id} ${area.name}`;

// Return the elements that describe the rules of one area.
function rulesDetail(area, rules, areaById) {
  const heading = html("h3", {}, `Rules of ${areaLabel(area)}`);
  if (!rules.length) return [heading, soft("No rule links it with another area.")];
  const columns = [
    ["From", (rule) => areaLabel(areaById.get(rule.source))],
    ["To", (rule) => areaLabel(areaById.get(rule.target))],
    ["After\nmin", (rule) => rule.lag_min, "number"],
    ["Share\nof days", (rule) => percent(rule.confidence), "number"],
  ];
  return [heading, table(columns, rules)];
}

function areaStyle(area, selected, joined) {
  if (area === selected) return { colour: COLOURS.queue, width: 4.5 };
  if (joined.includes(area)) return { colour: COLOURS.other, width: 4 };
  return { colour: COLOURS.faint, width: 2.5 };
}

// Return a rule's arrow, which is the wider the more days support it.
function ruleArrow(rule, areaById) {
  const from = place(areaById.get(rule.source));
  const to = place(areaById.get(rule.target));
  return arrow(from, to, 1 + 1.5 * rule.confidence);
}

function propagationView(panel, map) {
  const run = DATA.patterns;
  const listed = run.areas.slice(0, MOST_LISTED_AREAS);
  const areaById = new Map(run.areas.map((area) => [area.area_id, area]));
  const rulesBetweenAreas = run.rules.filter((rule) => rule.source !== rule.target);
  const columns = [
    ["Area", (area) => area.area_id, "short"],
    ["Its head", road],
    ["Usually", (area) => `${area.onset}–${area.clearing}`, "short"],
    ["Days", (area) => area.days, "number"],
  ];
  const list = table(columns, listed, showArea);
  const detail = html("div", { id: "detail" });

  function pinOf(area) {
    const selectIfListed = () => {
      if (listed.includes(area)) list.select(listed.indexOf(area));
    };
    return { label: area.area_id, at: place(area), onclick: selectIfListed };
  }

  function showArea(selected, _index, move) {
    const id = selected.area_id;
    const rules = rulesBetweenAreas.filter((rule) => rule.source === id || rule.target === id);
    const joinedIds = distinct([id, ...rules.flatMap((rule) => [rule.source, rule.target])]);
    const joined = joinedIds.map((joinedId) => areaById.get(joinedId));
    detail.replaceChildren(...rulesDetail(selected, rules, areaById));

    const drawn = distinct([...listed, ...joined]);
    map.show({
      edges: drawn.flatMap((area) => edgeFeatures(area.edge_ids, areaStyle(area, selected, joined))),
      links: rules.map((rule) => ruleArrow(rule, areaById)),
      pins: joined.map(pinOf),
    });
    const inView = move || rules.length ? joined : listed;
    map.fit(pointsOf(inView.flatMap((area) => area.edge_ids)), move);
  }

  fill(panel, {}, [
    html("h2", {}, "Where congestion recurs, and where it spreads"),
    soft(`${period(run.parameters)}. An arrow joins two areas that are congested in turn and ${LINKED_BY}.`),
    list,
    detail,
    notes(run.notes),
  ]);
  if (listed.length) {
    const leadsToAnother = (area) => rulesBetweenAreas.some((rule) => rule.source === area.area_id);
    const firstSource = listed.findIndex(leadsToAnother);
    list.selectLinked(Math.max(firstSource, 0));
  }
  return [
    [COLOURS.queue, "the selected area"],
    [COLOURS.other, "linked areas"],
    [COLOURS.faint, "other areas"],
  ];
}

function patternHeadlines() {
  const { areas, enough_data: enoughData } = DATA.patterns;
  if (enoughData === false && !areas.length) return [["What recurs", "There were too few vehicles to tell."]];
  const frequent = areas.filter((area) => area.confidence >= 0.5);
  const text =
    `${number(areas.length)} areas were congested on more than one day, ` +
    `and ${frequent.length} of them on at least half of the days.`;
  return [["What recurs", text]];
}

VIEWS.push({
  position: 30,
  title: "Propagation",
  draw: propagationView,
  run: DATA.patterns,
  headlines: patternHeadlines,
});
