// Store a run's cascades, with the time at which each reached and left every segment.
// Parameters: $dataset, $run, $findings.
MATCH (run:Run {dataset: $dataset, id: $run})
UNWIND $findings.cascades AS row
CREATE (run)-[:FOUND]->(c:Cascade {dataset: $dataset})
SET c += row, c.start = datetime(row.start), c.end = datetime(row.end), c.edge_ids = null, c.edges = size(row.edge_ids)
WITH c, row
UNWIND [edge IN $findings.edges WHERE edge.rank = row.rank] AS edge
MATCH (s:Segment {dataset: $dataset, edge_id: edge.edge_id})
CREATE (c)-[:COVERS {onset: datetime(edge.onset), clearing: datetime(edge.clearing), excess_delay_h: edge.excess_delay_h}]->(s)
FOREACH (head IN CASE WHEN edge.edge_id = row.head_edge_id THEN [s] ELSE [] END | CREATE (c)-[:AT]->(head))
