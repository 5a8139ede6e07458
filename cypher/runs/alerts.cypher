// Add a day's alerts to a draft, each with its head and the segments that it held up.
// Parameters: $dataset, $run, $tables.
MATCH (run:Draft {dataset: $dataset, id: $run})
UNWIND $tables.alerts AS row
MATCH (head:Segment {dataset: $dataset, edge_id: row.head_edge_id})
CREATE (run)-[:FOUND]->(alert:Alert)-[:AT]->(head)
SET alert += row, alert.edge_ids = null
WITH alert, row
UNWIND row.edge_ids AS edge_id
MATCH (s:Segment {dataset: $dataset, edge_id: edge_id})
CREATE (alert)-[:COVERS]->(s)
