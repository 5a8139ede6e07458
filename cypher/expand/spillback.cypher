// The queue behind each congested segment: the segments that feed it through an unbroken
// congested chain, each with the windows in which the chain holds.
// Each hop keeps only the windows that are new to a segment, so no path is enumerated and a
// gridlocked ring is walked once.
// Parameters: $dataset, $period, $min_turn_share, $max_hops, and $congested: by segment row, a
// boolean for each window, or null if it is never congested.
MATCH (:Period {dataset: $dataset, key: $period})-[:MEASURED]->(head:Segment)
WITH head, $congested[head.row] AS own WHERE own IS NOT NULL
WITH head, [{at: head, windows: [w IN range(0, size(own) - 1) WHERE own[w]]}] AS start
WITH head, reduce(queue = {found: [], frontier: start}, hop IN range(1, $max_hops) |
  CASE WHEN size(queue.frontier) = 0 THEN queue ELSE {
    found: queue.found + queue.frontier,
    frontier: COLLECT {
      WITH COLLECT {
        UNWIND queue.frontier AS step
        WITH step, step.at AS at
        MATCH (feeder)-[d:DIFFUSES_TO {period: $period}]->(at)
        WITH step, feeder, $congested[feeder.row] AS jammed
        WHERE jammed IS NOT NULL AND d.probability >= $min_turn_share
        RETURN {at: feeder, windows: [w IN step.windows WHERE jammed[w]]}
      } AS offers
      UNWIND [i IN range(0, size(offers) - 1) WHERE size(offers[i].windows) > 0] AS i
      WITH offers[i].at AS feeder, offers[i].windows AS offered, queue.found + queue.frontier + offers[..i] AS known
      WITH feeder,
        reduce(ws = offered, old IN [k IN known WHERE k.at = feeder] | [w IN ws WHERE NOT w IN old.windows]) AS windows
      WHERE size(windows) > 0
      RETURN {at: feeder, windows: windows}
    }
  } END) AS queue
WITH head, queue.found + queue.frontier AS steps
RETURN head.row AS source, [step IN steps | step.at.row] AS targets, [step IN steps | step.windows] AS windows
