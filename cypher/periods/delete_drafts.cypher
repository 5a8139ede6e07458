// Delete a dataset's draft periods, in batches. Their congestion must have been cleared.
// Parameters: $dataset.
MATCH (period:Draft {dataset: $dataset})-[measured:MEASURED]->(segment)
WITH period.key AS key, measured, segment
CALL {
  WITH key, measured, segment
  FOREACH (link IN [(segment)-[d:DIFFUSES_TO {period: key}]->() | d] | DELETE link)
  DELETE measured
} IN TRANSACTIONS OF 15000 ROWS;
MATCH (period:Draft {dataset: $dataset}) WHERE period.key IS NOT NULL
DELETE period;
