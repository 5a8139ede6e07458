// Add some bottlenecks to a draft. An INFLUENCES holds from starts[i] to ends[i], in local time.
// Parameters: $dataset, $run, $figures, and $tables.bottlenecks, of a `row` and its `influence` each.
MATCH (run:Draft {dataset: $dataset, id: $run})
SET run.coverage = $figures.coverage, run.upper_bound = $figures.upper_bound, run.gap = $figures.gap,
  run.network_delay_h_per_day = $figures.network_delay_h_per_day
WITH run
UNWIND $tables.bottlenecks AS entry
WITH run, entry.row AS row, entry.influence AS influence
CREATE (run)-[:FOUND]->(b:Bottleneck)
SET b += row, b.influenced = size(row.influenced), b.location = point({longitude: row.lon, latitude: row.lat})
WITH b, row, influence
MATCH (at:Segment {dataset: $dataset, edge_id: row.edge_id})
CREATE (b)-[:AT]->(at)
WITH b, influence
UNWIND influence AS link
MATCH (s:Segment {dataset: $dataset, edge_id: link.edge_id})
CREATE (b)-[:INFLUENCES {starts: link.starts, ends: link.ends}]->(s)
