// The report's tab for one prediction.

function hotspotsView(panel, map) {
  const run = DATA.hotspots, rows = run.nodes, heaviest = rows[0]?.weight;
  const weight = run.parameters.predictor === "flow" ? "Expected passes" : "Weight";
  const junction = (row) => row.name || row.node_id;
  const list = table([["#", (row) => row.rank, "number"], ["Junction", junction], [weight, (row) => number(row.weight), "number"]], rows, (row) => map.fit([place(row)], true));
  fill(panel, {}, [
    html("h2", {}, "Where it will be busy next"),
    soft(`Predicted at ${timeOf(run.time)} on ${run.time.slice(0, 10)}, for the next ${run.parameters.horizon_s} seconds, from ${number(run.vehicles)} probe vehicles.`),
    list, run.regions.length > 0 && html("h3", {}, "Regions"),
    table([["Around", junction], ["Pattern", (row) => row.pattern, "short"], ["Same vehicles", (row) => percent(row.same_vehicles), "number"]], run.regions), notes(run.notes),
  ]);
  map.show({
    edges: run.regions.flatMap((region) => edgeFeatures(region.edge_ids, { colour: COLOURS.head, width: 3 })),
    dots: rows.map((row) => feature("Point", place(row), { name: row.name, radius: 3 + 11 * Math.sqrt(row.weight / heaviest), colour: row.hot ? COLOURS.queue : COLOURS.other })),
    pins: pinsFor(rows.slice(0, 5), list),
  });
  map.fit(rows.map(place));
  return [[COLOURS.queue, "hot junction", "dot"], [COLOURS.other, "busy junction", "dot"], [COLOURS.head, "region"]];
}

VIEWS.push({ position: 50, title: "Hot spots", draw: hotspotsView, run: DATA.hotspots });
