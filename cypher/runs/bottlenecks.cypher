// Store a run's bottlenecks. An INFLUENCES holds from starts[i] to ends[i], in local time.
// Parameters: $dataset, $run, $findings, $details.
MATCH (run:Run {dataset: $dataset, id: $run})
SET run.coverage = $findings.coverage, run.upper_bound = $findings.upper_bound, run.gap = $findings.gap
WITH run
UNWIND $findings.bottlenecks AS row
CREATE (run)-[:FOUND]->(b:Bottleneck {dataset: $dataset})
SET b += row, b.influenced = size(row.influenced), b.location = point({longitude: row.lon, latitude: row.lat})
WITH b, row
MATCH (at:Segment {dataset: $dataset, edge_id: row.edge_id})
CREATE (b)-[:AT]->(at)
WITH b, row
UNWIND $details.influence[row.rank - 1] AS link
MATCH (s:Segment {dataset: $dataset, edge_id: link.edge_id})
CREATE (b)-[:INFLUENCES {starts: link.starts, ends: link.ends}]->(s)
