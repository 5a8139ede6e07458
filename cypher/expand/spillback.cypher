// The queue behind each spell of congestion. Paths grow backwards hop by hop, and multiply the probabilities of their
// links. One ends where its probability falls under the period's floor, or it would pass `max_hops` or its own head.
// Each member is in the head's influence set from its window `first` to just before `end`.
// Parameters: $dataset, $period.
MATCH (period:Period {dataset: $dataset, key: $period})-[:HAS_SPELL]->(head:Spell)
WITH head, period.min_probability AS floor, period.max_hops AS max_hops
WITH head, reduce(
  rounds = [[{at: head, link: -1, probability: 1.0, hops: 0, behind_m: 0.0}]],
  round IN CASE WHEN EXISTS { (head)<-[:HELD_UP_BY]-() } THEN range(1, max_hops) ELSE [] END |
  CASE WHEN rounds[-1] = [] THEN rounds ELSE rounds + [COLLECT {
    UNWIND rounds[-1] AS path
    WITH path, path.at AS at
    MATCH (at)<-[link:HELD_UP_BY]-(member)
    WITH member, link, path.probability * link.probability AS probability, path.hops + link.hops AS hops, path
    WHERE probability >= floor AND hops <= max_hops AND member <> head
    RETURN {at: member, link: link.number, probability: probability, hops: hops, behind_m: path.behind_m + link.length_m}
  }] END) AS rounds
WITH head, reduce(paths = [], own IN rounds | paths + own) AS paths
RETURN head.number AS head, [path IN paths | path.at.number] AS members, [path IN paths | path.link] AS links,
  [path IN paths | path.probability] AS probabilities, [path IN paths | path.behind_m] AS behind_m,
  [path IN paths | path.at.first] AS firsts, [path IN paths | path.at.end] AS ends
