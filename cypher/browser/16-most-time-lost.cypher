// Where is most time lost?
// All delay against free flow, in a queue or not, in the period of the latest ranking through Cypher.
// These are the places where vehicles wait. The cause of a queue may lie further on: see the top bottlenecks.
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', for_report: false})
MATCH (period:Period {dataset: $dataset, key: run.period}) WHERE EXISTS { (period)-[:SPEEDS]->() }
WITH period ORDER BY run.created DESC LIMIT 1
MATCH (period)-[speeds:SPEEDS]->(s:Segment)
RETURN s.edge_id AS edge, s.name AS road, s.direction AS direction, speeds.delay_h_per_day AS delay_h_per_day,
  CASE WHEN period.all_traffic THEN 'vehicle-hours' WHEN period.source = 'gps' THEN 'probe-vehicle hours' ELSE 'index' END AS unit,
  reduce(slowest = speeds.speed_kmh[0], kmh IN speeds.speed_kmh | CASE WHEN kmh < slowest THEN kmh ELSE slowest END) AS slowest_kmh,
  speeds.free_kmh AS free_kmh, period.from + ' to ' + period.to AS hours
ORDER BY delay_h_per_day DESC LIMIT 20
