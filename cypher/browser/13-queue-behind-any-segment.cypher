// The queue behind any segment, in any window
// Its influence set in the spillback model, before the τ filter, in the period of the latest ranking through Cypher.
// Change the edge id and the time of day, such as '08:00'. Nulls stand for rank 1, and the middle of its longest spell.
WITH null AS edge, null AS time
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', model: 'spillback'})
MATCH (period:Period {dataset: $dataset, key: run.period, model: 'spillback'})
WITH edge, time, run, period ORDER BY run.created DESC LIMIT 1
WITH period, time, coalesce(edge, [(run)-[:FOUND]->(b {rank: 1}) | b.edge_id][0]) AS edge
MATCH (:Segment {dataset: $dataset, edge_id: edge})<-[:ON]-(spell:Spell)<-[:HAS_SPELL]-(period)
WITH period, time, spell ORDER BY spell.end - spell.first DESC
WITH period, time, collect(spell) AS heads
WITH period, heads, coalesce(
  (duration.inSeconds(localtime(period.from), localtime(time)).seconds + 86400) % 86400 / period.window_s,
  (heads[0].first + heads[0].end) / 2) AS window
UNWIND heads AS head
// Paths grow backwards, and multiply the probabilities of their links. Lower the floor to see less likely members.
WITH period, window, head, period.min_probability AS floor
WITH period, window, reduce(rounds = [[{at: head, via: [], probability: 1.0, hops: 0}]], round IN range(1, period.max_hops) |
  CASE WHEN rounds[-1] = [] THEN rounds ELSE rounds + [COLLECT {
    UNWIND rounds[-1] AS path
    WITH path, path.at AS at
    MATCH (at)<-[link:HELD_UP_BY]-(member)
    WITH member, link, path.probability * link.probability AS probability, path.hops + link.hops AS hops
    WHERE probability >= floor AND hops <= period.max_hops AND member <> head
    RETURN {at: member, via: link.via, probability: probability, hops: hops}
  }] END) AS rounds
UNWIND rounds AS paths
UNWIND [path IN paths WHERE path.at.first <= window < path.at.end] AS path
WITH period, window, path, path.at AS member
WITH period, window, path, [(member)-[:ON]->(own) | own.edge_id] + path.via AS edges
UNWIND range(0, size(edges) - 1) AS i
MATCH (s:Segment {dataset: $dataset, edge_id: edges[i]})
RETURN s.edge_id AS edge, s.name AS road, min(path.hops - i) AS hops_behind, max(path.probability) AS probability,
  period.key AS period, toString(localtime(period.from) + duration({seconds: window * period.window_s})) AS window_from
ORDER BY hops_behind, edge
