// Where the traffic that leaves each segment is one window later (Luo et al., Equation 1).
// Walks grow hop by hop, carrying their time and their share. One passes through a segment only
// if there is time to, and its share is not under the floor; otherwise it stays there whole.
// Parameters: $dataset, $period, $window_s, $min_share, $max_hops.
MATCH (:Period {dataset: $dataset, key: $period})-[:MEASURED]->(source:Segment)
WITH source, reduce(hops = [[{at: source, elapsed_s: 0.0, kept: 0.0, onward: 1.0}]], hop IN range(1, $max_hops) |
  CASE WHEN none(step IN hops[-1] WHERE step.onward > 0) THEN hops ELSE hops + [COLLECT {
    UNWIND [step IN hops[-1] WHERE step.onward > 0] AS step
    WITH step, step.at AS at
    MATCH (at)-[d:DIFFUSES_TO {period: $period}]->(next)
    WITH next, d, step.onward * d.probability AS share, step.elapsed_s + d.target_travel_s AS elapsed_s
    WITH next, share, elapsed_s,
      CASE WHEN elapsed_s <= $window_s AND share >= $min_share THEN d.target_residual ELSE 1.0 END AS stays
    RETURN {at: next, elapsed_s: elapsed_s, kept: share * stays, onward: share * (1 - stays)}
  }] END) AS hops
CALL {
  WITH hops
  UNWIND hops AS steps
  UNWIND [step IN steps WHERE step.kept > 0] AS step
  WITH step.at.row AS target, sum(step.kept) AS share
  RETURN collect(target) AS targets, collect(share) AS shares
}
RETURN source.row AS source, targets, shares
