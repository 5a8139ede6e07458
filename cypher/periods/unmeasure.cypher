// Delete some of a draft's links, and its measurements of all but some segments, in batches.
// Parameters: $dataset, $period, $links (ids), $edge_ids.
UNWIND $links AS id
MATCH (:Segment {dataset: $dataset})-[link:DIFFUSES_TO]->() WHERE elementId(link) = id
CALL { WITH link DELETE link } IN TRANSACTIONS OF 50000 ROWS;
MATCH (:Draft {dataset: $dataset, key: $period})-[measured:MEASURED]->(segment)
WHERE NOT segment.edge_id IN $edge_ids
CALL {
  WITH measured, segment
  FOREACH (link IN [(segment)-[d:DIFFUSES_TO {period: $period}]->() | d] | DELETE link)
  DELETE measured
} IN TRANSACTIONS OF 15000 ROWS;
