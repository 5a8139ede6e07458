// Add some cascades to a draft, with the time at which each reached and left every segment.
// Parameters: $dataset, $run, and $tables.cascades, of a `row` and its `edges` each.
MATCH (run:Draft {dataset: $dataset, id: $run})
UNWIND $tables.cascades AS entry
WITH run, entry.row AS row, entry.edges AS edges
CREATE (run)-[:FOUND]->(c:Cascade)
SET c += row, c.start = datetime(row.start), c.end = datetime(row.end), c.edge_ids = null, c.edges = size(row.edge_ids)
WITH c, row, edges
UNWIND edges AS edge
MATCH (s:Segment {dataset: $dataset, edge_id: edge.edge_id})
CREATE (c)-[:COVERS {onset: datetime(edge.onset), clearing: datetime(edge.clearing), excess_delay_h: edge.excess_delay_h}]->(s)
FOREACH (head IN CASE WHEN edge.edge_id = row.head_edge_id THEN [s] ELSE [] END | CREATE (c)-[:AT]->(head))
