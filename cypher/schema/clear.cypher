// Delete a dataset's results, periods and segments, in batches. Its Dataset and Day nodes stay.
// Parameters: $dataset.
MATCH (whole:Run|Period {dataset: $dataset})
REMOVE whole:Run:Period
SET whole:Draft
FOREACH (result IN [(whole)-[:FOUND]->(found) | found] | REMOVE result.dataset);
MATCH (segment:Segment {dataset: $dataset}) WHERE segment.edge_id IS NOT NULL
CALL { WITH segment DETACH DELETE segment } IN TRANSACTIONS OF 2000 ROWS;
MATCH (:Draft {dataset: $dataset})-[:FOUND|HAS_SPELL]->(part)
CALL { WITH part DETACH DELETE part } IN TRANSACTIONS OF 5000 ROWS;
MATCH (draft:Draft {dataset: $dataset})
DETACH DELETE draft;
