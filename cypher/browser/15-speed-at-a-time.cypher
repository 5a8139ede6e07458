// How fast is this road at 17:00?
// From the latest ranking through Cypher whose period holds that time. If none does, run `tbi bottlenecks --from 17:00`.
// Give a road's name or an edge id, and a time such as '17:00'. Nulls stand for rank 1, and the middle of the period.
WITH null AS road, null AS time
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', for_report: false})
MATCH (period:Period {dataset: $dataset, key: run.period}) WHERE period.speed_window_s IS NOT NULL
// A period may run over midnight. Neo4j knows no 24:00.
WITH road, run, period, [clock IN [period.to, time] |
  (duration.inSeconds(localtime(period.from), localtime(replace(clock, '24:00', '00:00'))).seconds + 86400) % 86400] AS after_s
WITH road, run, period, after_s[1] AS time_s, CASE after_s[0] WHEN 0 THEN 86400 ELSE after_s[0] END AS length_s
WHERE time_s IS NULL OR time_s < length_s
WITH road, run, period, coalesce(time_s, length_s / 2) / period.speed_window_s AS window ORDER BY run.created DESC LIMIT 1
WITH period, window, coalesce(road, [(run)-[:FOUND]->(b {rank: 1}) | b.edge_id][0]) AS road
MATCH (period)-[speeds:SPEEDS]->(s:Segment) WHERE road IN [s.edge_id, s.name]
WITH period, window, s, speeds, [i IN range(0, size(speeds.windows) - 1) WHERE speeds.windows[i] = window][0] AS i
RETURN s.edge_id AS edge, s.name AS road, s.direction AS direction, speeds.speed_kmh[i] AS speed_kmh,
  speeds.free_kmh AS free_kmh, coalesce(speeds.samples[i], 0) AS sample, period.days AS days,
  toString(localtime(period.from) + duration({seconds: window * period.speed_window_s})) AS window_from
ORDER BY speed_kmh
