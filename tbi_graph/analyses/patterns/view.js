// The report's tab for recurring areas and their rules.

function propagationView(panel, map) {
  const run = DATA.patterns, areas = run.areas.slice(0, 30), detail = html("div", { id: "detail" });
  const area = new Map(run.areas.map((row) => [row.area_id, row]));
  const rules = run.rules.filter((rule) => rule.source !== rule.target);
  const list = table([
    ["Area", (row) => row.area_id, "short"],
    ["Its head", road],
    ["Usually", (row) => `${row.onset}–${row.clearing}`, "short"],
    ["Days", (row) => row.days, "number"],
  ], areas, (row, _, move) => {
    const own = rules.filter((rule) => [rule.source, rule.target].includes(row.area_id));
    const linked = [...new Set([row.area_id, ...own.flatMap((rule) => [rule.source, rule.target])])].map((id) => area.get(id));
    const describe = (id) => `${id} ${area.get(id).name}`;
    detail.replaceChildren(html("h3", {}, `Rules of ${describe(row.area_id)}`), own.length ? table([
      ["From", (rule) => describe(rule.source)], ["To", (rule) => describe(rule.target)],
      ["After\nmin", (rule) => rule.lag_min, "number"], ["Share\nof days", (rule) => percent(rule.confidence), "number"],
    ], own) : soft("No rule links it with another area."));
    const shown = [...new Set([...areas, ...linked])];
    map.show({
      edges: shown.flatMap((other) => edgeFeatures(other.edge_ids,
        other === row ? { colour: COLOURS.queue, width: 4.5 } : linked.includes(other) ? { colour: COLOURS.other, width: 4 } : { colour: COLOURS.faint, width: 2.5 })),
      links: own.map((rule) => arrow(place(area.get(rule.source)), place(area.get(rule.target)), 1 + 1.5 * rule.confidence)),
      pins: linked.map((other) => ({ label: other.area_id, at: place(other), onclick: () => areas.includes(other) && list.select(areas.indexOf(other)) })),
    });
    map.fit(pointsOf((move || own.length ? linked : areas).flatMap((other) => other.edge_ids)), move);
  });
  fill(panel, {}, [html("h2", {}, "Where congestion recurs, and where it spreads"),
    soft(`${period(run.parameters)}. An arrow joins two areas that are congested in turn and share their traffic.`), list, detail, notes(run.notes)]);
  if (areas.length) list.select(Math.max(areas.findIndex((row) => rules.some((rule) => rule.source === row.area_id)), 0), false);
  return [[COLOURS.queue, "the selected area"], [COLOURS.other, "linked areas"], [COLOURS.faint, "other areas"]];
}

function patternHeadlines() {
  const { areas } = DATA.patterns;
  const daily = areas.filter((area) => area.confidence >= 0.5).length;
  return [["What recurs", `${number(areas.length)} areas were congested on more than one day, and ${daily} of them on at least half of the days.`]];
}

VIEWS.push({ position: 30, title: "Propagation", draw: propagationView, run: DATA.patterns, headlines: patternHeadlines });
