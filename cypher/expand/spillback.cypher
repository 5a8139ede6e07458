// The queue behind each spell of congestion: the spells within $max_hops of it, each from the
// head's start until $clearing windows after its end. Spells form trees, so each is reached once.
// Parameters: $dataset, $period, $max_hops, $clearing.
MATCH (:Period {dataset: $dataset, key: $period})-[:HAS_SPELL]->(head:Spell)
CALL {
  WITH head
  MATCH path = (head)<-[:QUEUES_BEHIND*0..]-(member)
  WHERE all(spell IN nodes(path) WHERE spell.hops <= head.hops + $max_hops)
  RETURN collect(member.row) AS targets,
    collect(CASE WHEN member.first > head.first THEN member.first ELSE head.first END) AS firsts,
    collect(CASE WHEN member.end < head.end + $clearing THEN member.end ELSE head.end + $clearing END) AS ends
}
RETURN head.row AS source, targets, firsts, ends
