// What a bottleneck influences in one window
// Change the rank, and the time of day: '08:00', or null for the middle of its first spell.
WITH 1 AS rank, null AS time
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks'}) WHERE run.parameters CONTAINS '"model": "spillback"'
WITH rank, time, run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(b:Bottleneck {rank: rank})-[:AT]->(:Segment)<-[own:INFLUENCES]-(b)
WITH b, localtime(own.starts[0]) AS first, localtime(own.ends[0]) AS last, time
WITH b, coalesce(time, toString(first + duration.between(first, last) / 2)) AS time
MATCH (b)-[i:INFLUENCES]->(s:Segment)
WHERE any(n IN range(0, size(i.starts) - 1) WHERE i.starts[n] <= time < i.ends[n])
RETURN b, i, s, time
