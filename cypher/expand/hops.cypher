// The fewest turns from one set of segments to another, for many pairs of sets. The frontier grows
// a hop at a time, until it touches the target or reaches that pair's bound. Null means further.
// Parameters: $dataset, and for each pair: $sources and $targets (lists of rows), and $bounds.
MATCH (s:Segment {dataset: $dataset}) WHERE s.edge_id IS NOT NULL
WITH s ORDER BY s.row
WITH collect(s) AS segments
UNWIND range(0, size($sources) - 1) AS pair
WITH pair, [row IN $sources[pair] | segments[row]] AS source, [row IN $targets[pair] | segments[row]] AS target
WITH pair, target, reduce(reached = {hops: 0, frontier: source}, hop IN range(1, $bounds[pair]) |
  CASE WHEN any(s IN reached.frontier WHERE s IN target) THEN reached ELSE {
    hops: hop,
    frontier: COLLECT { UNWIND reached.frontier AS s MATCH (s)-[:TURNS_TO]->(next) RETURN DISTINCT next }
  } END) AS reached
RETURN pair, CASE WHEN any(s IN reached.frontier WHERE s IN target) THEN reached.hops END AS hops
