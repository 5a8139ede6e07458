// The report's tab for one prediction.

const MOST_JUNCTION_PINS = 5;
const LEAST_DOT_RADIUS_PX = 3;
const ADDED_DOT_RADIUS_PX = 11; // for the heaviest junction

const junctionName = (row) => row.name || `Junction ${row.node_id}`;

// Return a junction's dot, which grows with the root of its weight.
function junctionDot(row, heaviestWeight) {
  const radius = LEAST_DOT_RADIUS_PX + ADDED_DOT_RADIUS_PX * Math.sqrt(row.weight / heaviestWeight);
  const colour = row.hot ? COLOURS.queue : COLOURS.other;
  return feature("Point", place(row), { name: row.name, radius, colour });
}

function regionsTable(regions) {
  const columns = [
    ["Around", junctionName],
    ["Pattern", (row) => row.pattern, "short"],
    ["Same vehicles", (row) => percent(row.same_vehicles), "number"],
  ];
  return table(columns, regions);
}

function hotspotsView(panel, map) {
  const run = DATA.hotspots;
  const rows = run.nodes;
  const weightHeading = run.parameters.predictor === "flow" ? "Expected passes" : "Weight";
  const columns = [
    ["#", (row) => row.rank, "number"],
    ["Junction", junctionName],
    [weightHeading, (row) => number(row.weight), "number"],
  ];
  const list = table(columns, rows, (row) => map.fit([place(row)], true));
  const summary =
    `Predicted at ${timeOf(run.time)} on ${dateOf(run.time)}, for the next ${run.parameters.horizon_s} seconds, ` +
    `from ${number(run.vehicles)} probe vehicles.`;
  fill(panel, {}, [
    html("h2", {}, "Where it will be busy next"),
    soft(summary),
    list,
    run.regions.length > 0 && html("h3", {}, "Regions"),
    regionsTable(run.regions),
    notes(run.notes),
  ]);

  map.show({
    edges: run.regions.flatMap((region) => edgeFeatures(region.edge_ids, { colour: COLOURS.head, width: 3 })),
    dots: rows.map((row) => junctionDot(row, rows[0].weight)),
    pins: pinsFor(rows.slice(0, MOST_JUNCTION_PINS), list),
  });
  map.fit(rows.map(place));
  return [
    [COLOURS.queue, "hot junction", "dot"],
    [COLOURS.other, "busy junction", "dot"],
    [COLOURS.head, "region"],
  ];
}

VIEWS.push({ position: 50, title: "Hot spots", draw: hotspotsView, run: DATA.hotspots });
