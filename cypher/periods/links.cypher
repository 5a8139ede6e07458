// Add to a draft the probability that each of some spells is held up by another. The likeliest links are also
// written as QUEUES_BEHIND, which makes trees that are easy to draw. No expansion reads those.
// Parameters: $dataset, $period, and $columns: a map of lists, in which `behind` and `ahead` are spells' numbers.
MATCH (:Draft {dataset: $dataset, key: $period})-[:HAS_SPELL]->(spell)
WITH spell ORDER BY spell.number
WITH collect(spell) AS spells
UNWIND range(0, size($columns.number) - 1) AS i
WITH i, spells[$columns.behind[i]] AS behind, spells[$columns.ahead[i]] AS ahead
CREATE (behind)-[:HELD_UP_BY {
  number: $columns.number[i], probability: $columns.probability[i], hops: $columns.hops[i],
  length_m: $columns.length_m[i], via: $columns.via[i]
}]->(ahead)
WITH i, behind, ahead WHERE $columns.is_likeliest[i]
CREATE (behind)-[:QUEUES_BEHIND]->(ahead)
