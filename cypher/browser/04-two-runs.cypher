// Two runs compared
// The ranks and delays of the latest two rankings, side by side. One that the report made for itself does not count.
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks'}) WHERE NOT run.for_report
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (earlier:Run {dataset: $dataset, kind: 'bottlenecks'})
WHERE earlier.created < run.created AND NOT earlier.for_report
WITH run, earlier ORDER BY earlier.created DESC LIMIT 1
UNWIND [run, earlier] AS either
MATCH (either)-[:FOUND]->(b:Bottleneck)-[:AT]->(s:Segment)
WITH s, collect(CASE either WHEN earlier THEN b END)[0] AS was, collect(CASE either WHEN run THEN b END)[0] AS now
RETURN s.edge_id AS edge, s.name AS road, was.rank AS rank_before, now.rank AS rank_now,
  was.delay_h_per_day AS delay_before, now.delay_h_per_day AS delay_now
ORDER BY coalesce(rank_now, 1000 + rank_before)
