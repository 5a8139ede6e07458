// What a bottleneck influences in one window
// Change the rank, and the time of day: '08:00', or null for the middle of its first spell.
WITH 1 AS rank, null AS time
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', model: 'spillback'})
WITH rank, time, run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(b:Bottleneck {rank: rank})-[:AT]->(:Segment)<-[own:INFLUENCES]-(b)
// A spell may run over midnight, where it ends at an earlier clock time than it starts. Neo4j knows no 24:00.
WITH b, time, [clock IN [own.starts[0], own.ends[0]] | localtime(CASE clock WHEN '24:00' THEN '00:00' ELSE clock END)] AS spell
WITH b, time, spell[0] AS first, duration.inSeconds(spell[0], spell[1]).seconds AS apart_s
WITH b, time, first, CASE WHEN apart_s > 0 THEN apart_s ELSE apart_s + 86400 END AS length_s
WITH b, coalesce(time, toString(first + duration({seconds: length_s / 2}))) AS time
MATCH (b)-[i:INFLUENCES]->(s:Segment)
WHERE any(n IN range(0, size(i.starts) - 1) WHERE
  CASE WHEN i.starts[n] < i.ends[n] THEN i.starts[n] <= time < i.ends[n] ELSE i.starts[n] <= time OR time < i.ends[n] END)
RETURN b, i, s, time
