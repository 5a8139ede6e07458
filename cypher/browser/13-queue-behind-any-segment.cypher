// The queue behind any segment, in any window
// Its influence set in the spillback model, before the τ filter, in the period of the latest ranking through Cypher.
// Change the edge id and the time of day, such as '08:00'. Nulls stand for rank 1, and the middle of its longest spell.
WITH null AS edge, null AS time
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks'}) WHERE run.parameters CONTAINS '"model": "spillback"'
MATCH (period:Period {dataset: $dataset, key: run.period, model: 'spillback'})
WITH edge, time, run, period ORDER BY run.created DESC LIMIT 1
WITH period, time, coalesce(edge, [(run)-[:FOUND]->(b {rank: 1}) | b.edge_id][0]) AS edge
MATCH (:Segment {dataset: $dataset, edge_id: edge})<-[:ON]-(spell:Spell)<-[:HAS_SPELL]-(period)
WITH period, time, spell ORDER BY spell.end - spell.first DESC
WITH period, time, collect(spell) AS heads
WITH period, heads, coalesce(
  (duration.inSeconds(localtime(period.from), localtime(time)).seconds + 86400) % 86400 / period.window_s,
  (heads[0].first + heads[0].end) / 2) AS window
UNWIND [head IN heads WHERE head.first <= window < head.end + period.clearing] AS head
MATCH (head)<-[:QUEUES_BEHIND*0..]-(member)-[:ON]->(s:Segment)
WHERE member.hops <= head.hops + period.max_hops AND member.first <= window < member.end
RETURN s.edge_id AS edge, s.name AS road, min(member.hops - head.hops) AS hops_behind, period.key AS period,
  toString(localtime(period.from) + duration({seconds: window * period.window_s})) AS window_from
ORDER BY hops_behind, edge
