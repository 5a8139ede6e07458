// Add some junctions to a draft, with their approaches and their movements.
// Parameters: $dataset, $run, and $tables.junctions, each of its `figures`, `approaches` and `movements`.
MATCH (run:Draft {dataset: $dataset, id: $run})
UNWIND $tables.junctions AS entry
CREATE (run)-[:FOUND]->(junction:Junction)
SET junction += entry.figures, junction.edge_ids = null
WITH run, junction, entry
CALL {
  WITH junction, entry
  UNWIND entry.approaches AS row
  MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id})
  CREATE (junction)-[approach:APPROACHED_BY]->(s)
  SET approach += row, approach.junction = null, approach.edge_id = null
}
UNWIND entry.movements AS row
MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id}), (t:Segment {dataset: $dataset, edge_id: row.to_edge_id})
CREATE (run)-[:FOUND]->(movement:Movement)<-[:HAS_MOVEMENT]-(junction), (movement)-[:FROM]->(s), (movement)-[:ONTO]->(t)
SET movement += row, movement.junction = null
