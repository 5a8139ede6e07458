// The report's tab for one day's events.

function cascadesView(panel, map) {
  const run = DATA.cascades, rows = run.cascades, detail = html("div", { id: "detail" });
  const reached = [[5, "#2d0b4e", "reached within 5 min"], [15, "#b5367a", "within 15 min"], [Infinity, "#f99b5b", "later"]];
  const minutes = (from, to) => (new Date(to) - new Date(from)) / 60000;
  const colour = (edge) => reached.find(([limit]) => minutes(rows[edge.rank - 1].start, edge.onset) <= limit)[1];
  const list = table([
    ["#", (row) => row.rank, "number"],
    ["Began on", road],
    ["When", (row) => `${timeOf(row.start)}–${timeOf(row.end)}`, "short"],
    ["Extra\ndelay, h", (row) => number(row.excess_delay_h), "number"],
  ], rows, (row, _, move) => {
    const edges = run.edges.filter((edge) => edge.rank === row.rank);
    const bar = (edge) => {
      const [left, width] = [minutes(row.start, edge.onset), minutes(edge.onset, edge.clearing)].map((span) => (100 * span) / row.duration_min);
      return html("div", { style: "width:110px" }, html("div", { style: `margin-left:${left}%;width:${Math.max(width, 2)}%;height:9px;background:${colour(edge)}` }));
    };
    detail.replaceChildren(html("h3", {}, `${row.rank}. ${road(row)}`),
      soft(`It reached ${number(row.reach_m)} m back and cost ${number(row.excess_delay_h)} ${hourUnit(run)}, ${number(row.times_usual)} times the usual delay. ${row.vehicles} probe vehicles were held up.`),
      table([["Road", (edge) => edge.name || edge.edge_id], ["Held up", (edge) => `${timeOf(edge.onset)}–${timeOf(edge.clearing)}`, "short"], ["", bar]], edges));
    map.show({ edges: run.edges.flatMap((edge) => edgeFeatures([edge.edge_id], { colour: colour(edge), width: edge.rank === row.rank ? 5 : 3 })), pins: pinsFor(rows, list) });
    if (move) map.fit(pointsOf(row.edge_ids), true);
  });
  fill(panel, {}, [html("h2", {}, `What went wrong on ${run.parameters.date}`),
    soft(`Against ${run.parameters.history.length} other days of its type. The daily queues are left out.`), list, detail, notes(run.notes)]);
  if (rows.length) list.select(0, false);
  map.fit(pointsOf(rows.flatMap((row) => row.edge_ids)));
  return reached.map(([, shade, label]) => [shade, label]);
}

function cascadeHeadlines() {
  const { cascades, parameters } = DATA.cascades;
  const title = `On ${parameters.date}`;
  if (!cascades.length) return [[title, "Nothing unusual stood out from the daily queues."]];
  const [worst] = cascades;
  const subject = cascades.length > 1 ? `${cascades.length} unusual events. The worst` : "1 unusual event. It";
  return [[title, `${subject} began at ${timeOf(worst.start)} on ${road(worst)}, and lasted ${worst.duration_min} minutes.`]];
}

VIEWS.push({ position: 40, title: "Cascades", draw: cascadesView, run: DATA.cascades, headlines: cascadeHeadlines });
