// Delete a dataset's draft runs and all that they found, in batches.
// Parameters: $dataset.
MATCH (run:Draft {dataset: $dataset, kind: 'patterns'})
CALL {
  WITH run
  MATCH (s:Segment {dataset: $dataset})-[delay:TURN_DELAY {run: run.id}]->() WHERE s.edge_id IS NOT NULL
  RETURN delay
}
CALL { WITH delay DELETE delay } IN TRANSACTIONS OF 50000 ROWS;
MATCH (:Draft {dataset: $dataset})-[:FOUND]->(result)
CALL { WITH result DETACH DELETE result } IN TRANSACTIONS OF 500 ROWS;
MATCH (run:Draft {dataset: $dataset}) WHERE run.id IS NOT NULL
DELETE run;
