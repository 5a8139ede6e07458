// Delete a dataset's results, periods and segments, in batches. Its Dataset and Day nodes stay.
// Parameters: $dataset.
MATCH (run:Run {dataset: $dataset})
CALL {
  WITH run
  FOREACH (result IN [(run)-[:FOUND]->(found) | found] | DETACH DELETE result)
  DETACH DELETE run
} IN TRANSACTIONS OF 1 ROW;
MATCH (period:Period {dataset: $dataset})
CALL {
  WITH period
  FOREACH (spell IN [(period)-[:HAS_SPELL]->(own) | own] | DETACH DELETE spell)
  DETACH DELETE period
} IN TRANSACTIONS OF 1 ROW;
MATCH (segment:Segment {dataset: $dataset}) WHERE segment.edge_id IS NOT NULL
CALL { WITH segment DETACH DELETE segment } IN TRANSACTIONS OF 5000 ROWS;
