// What any segment spreads to, in any window
// Its influence set in the spread model, before the τ filter, in the period of the latest ranking by that model.
// Change the edge id and the time of day, such as '08:00'. Nulls stand for rank 1, and the first window that it can.
WITH null AS edge, null AS time
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', model: 'spread'})
MATCH (period:Period {dataset: $dataset, key: run.period, model: 'spread'})
WITH edge, time, run, period ORDER BY run.created DESC LIMIT 1
WITH period, time, coalesce(edge, [(run)-[:FOUND]->(b {rank: 1}) | b.edge_id][0]) AS edge
MATCH (source:Segment {dataset: $dataset, edge_id: edge})<-[own:WINDOWS]-(period)
WITH period, source, own, coalesce(
  (duration.inSeconds(localtime(period.from), localtime(time)).seconds + 86400) % 86400 / period.window_s,
  own.sending[0]) AS window
// A window lies in a run if an odd number of bounds are at or before it.
WHERE size([bound IN own.sending WHERE bound <= window]) % 2 = 1
WITH period, source, window,
  reduce(hops = [[{at: source, elapsed_s: 0.0, kept: 0.0, onward: 1.0}]], hop IN range(1, period.max_hops) |
    CASE WHEN none(step IN hops[-1] WHERE step.onward > 0) THEN hops ELSE hops + [COLLECT {
      UNWIND [step IN hops[-1] WHERE step.onward > 0] AS step
      WITH step, step.at AS at
      MATCH (at)-[d:DIFFUSES_TO {period: period.key}]->(next)
      WITH next, d, step.onward * d.probability AS share, step.elapsed_s + d.target_travel_s AS elapsed_s
      WITH next, share, elapsed_s,
        CASE WHEN elapsed_s <= period.window_s AND share >= period.min_share THEN d.target_residual ELSE 1.0 END AS stays
      RETURN {at: next, elapsed_s: elapsed_s, kept: share * stays, onward: share * (1 - stays)}
    }] END) AS hops
UNWIND hops AS steps
UNWIND [step IN steps WHERE step.kept > 0 AND step.at <> source] AS step
WITH period, window, step.at AS s, sum(step.kept) AS share
MATCH (s)<-[there:WINDOWS]-(period) WHERE size([bound IN there.congested WHERE bound <= window]) % 2 = 1
RETURN s.edge_id AS edge, s.name AS road, share, period.key AS period,
  toString(localtime(period.from) + duration({seconds: window * period.window_s})) AS window_from
ORDER BY share DESC, edge
