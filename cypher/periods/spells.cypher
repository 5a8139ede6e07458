// Replace a period's spells of congestion. Each queues behind at most one other, on the next segment.
// Parameters: $dataset, $period, $digest, and $spells: a map of lists, in which `ahead` is a position or -1.
MATCH (period:Period {dataset: $dataset, key: $period})
WHERE period.spells_digest IS NULL OR period.spells_digest <> $digest
SET period.spells_digest = $digest
WITH period
CALL { WITH period MATCH (period)-[:HAS_SPELL]->(old) DETACH DELETE old }
UNWIND range(0, size($spells.row) - 1) AS i
MATCH (segment:Segment {dataset: $dataset, edge_id: $spells.edge_id[i]})
CREATE (period)-[:HAS_SPELL]->(spell:Spell {
  dataset: $dataset, row: $spells.row[i], first: $spells.first[i], end: $spells.end[i], hops: $spells.hops[i],
  starts: $spells.starts[i], ends: $spells.ends[i]
})-[:ON]->(segment)
WITH spell ORDER BY i
WITH collect(spell) AS spells
UNWIND [i IN range(0, size(spells) - 1) WHERE $spells.ahead[i] >= 0] AS i
WITH spells[i] AS behind, spells[$spells.ahead[i]] AS ahead
CREATE (behind)-[:QUEUES_BEHIND]->(ahead)
