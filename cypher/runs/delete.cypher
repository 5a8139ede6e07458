// Delete a run and all that it found.
// Parameters: $dataset, $run.
MATCH (run:Run {dataset: $dataset, id: $run})
CALL {
  WITH run
  WITH run WHERE run.kind = 'patterns'
  MATCH (s:Segment {dataset: $dataset})-[delay:TURN_DELAY {run: $run}]->() WHERE s.edge_id IS NOT NULL
  DELETE delay
}
FOREACH (result IN [(run)-[:FOUND]->(found) | found] | DETACH DELETE result)
DETACH DELETE run
