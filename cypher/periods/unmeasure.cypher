// Delete a draft's measurements of all but some segments, in batches.
// Parameters: $dataset, $period, $edge_ids.
MATCH (:Draft {dataset: $dataset, key: $period})-[measured:MEASURED]->(segment)
WHERE NOT segment.edge_id IN $edge_ids
CALL {
  WITH measured, segment
  FOREACH (link IN [(segment)-[d:DIFFUSES_TO {period: $period}]->() | d] | DELETE link)
  DELETE measured
} IN TRANSACTIONS OF 15000 ROWS;
