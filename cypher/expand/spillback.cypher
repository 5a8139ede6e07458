// The queue behind each spell of congestion: the spells within the period's `max_hops` of it, each from the
// head's start until `clearing` windows after its end. Spells form trees, so each is reached once.
// Parameters: $dataset, $period.
MATCH (period:Period {dataset: $dataset, key: $period})-[:HAS_SPELL]->(head:Spell)
WITH head, head.hops + period.max_hops AS most_hops, head.end + period.clearing AS cleared
CALL {
  WITH head, most_hops, cleared
  MATCH path = (head)<-[:QUEUES_BEHIND*0..]-(member)
  WHERE all(spell IN nodes(path) WHERE spell.hops <= most_hops)
  RETURN collect(member.row) AS targets,
    collect(CASE WHEN member.first > head.first THEN member.first ELSE head.first END) AS firsts,
    collect(CASE WHEN member.end < cleared THEN member.end ELSE cleared END) AS ends
}
RETURN head.row AS source, targets, firsts, ends
