// Give the user's properties to the successors of some Kept nodes, and delete those. The rest wait no longer.
// Parameters: $dataset, and $returned: maps of `kept` and `successor` (ids), and `properties`.
CALL {
  UNWIND $returned AS row
  MATCH (kept) WHERE elementId(kept) = row.kept
  MATCH (successor) WHERE elementId(successor) = row.successor
  SET successor += row.properties
  DELETE kept
}
MATCH (kept:Kept {dataset: $dataset})
REMOVE kept.kept_waiting
