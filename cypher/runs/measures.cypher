// Add to a draft the measures of some segments, and give it those of the network.
// Parameters: $dataset, $run, $figures, $tables.
MATCH (run:Draft {dataset: $dataset, id: $run})
SET run += $figures
WITH run
UNWIND $tables.segments AS row
MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id})
CREATE (run)-[:FOUND]->(measure:Measure)-[:AT]->(s)
SET measure += row
