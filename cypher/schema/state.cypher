// What the graph holds of a dataset, to compare with its workspace.
// Parameters: $dataset.
MATCH (d:Dataset {dataset: $dataset})
RETURN d.format_version AS format_version, d.network AS network, d.timezone AS timezone,
  COUNT { (s:Segment {dataset: $dataset}) WHERE s.edge_id IS NOT NULL } AS segments,
  [(d)-[:HAS_DAY]->(day) | [toString(day.date), day.digest]] AS days,
  [(d)-[:HAS_CORRIDOR]->(c) | [c.name, CASE WHEN EXISTS { (c)-[:ALONG]->() } THEN c.digest END]] AS corridors,
  EXISTS { (:Draft {dataset: $dataset}) } AS has_drafts,
  EXISTS { (:Kept {dataset: $dataset}) } AS has_kept,
  EXISTS { (:Kept {dataset: $dataset, kept_waiting: true}) } AS has_waiting,
  EXISTS { (:Period {dataset: $dataset, stale: true}) } AS has_stale_periods,
  COLLECT { MATCH (r:Run {dataset: $dataset}) RETURN [r.id, r.stale] } AS runs
