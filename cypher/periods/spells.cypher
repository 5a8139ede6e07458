// Add some whole queues to a draft. Each spell of congestion queues behind at most one other, on the next segment.
// Parameters: $dataset, $period, and $columns: a map of lists, in which `ahead` is a position or -1.
MATCH (period:Draft {dataset: $dataset, key: $period})
UNWIND range(0, size($columns.row) - 1) AS i
MATCH (segment:Segment {dataset: $dataset, edge_id: $columns.edge_id[i]})
CREATE (period)-[:HAS_SPELL]->(spell:Spell {
  dataset: $dataset, row: $columns.row[i], first: $columns.first[i], end: $columns.end[i], hops: $columns.hops[i],
  starts: $columns.starts[i], ends: $columns.ends[i]
})-[:ON]->(segment)
WITH spell ORDER BY i
WITH collect(spell) AS spells
UNWIND [i IN range(0, size(spells) - 1) WHERE $columns.ahead[i] >= 0] AS i
WITH spells[i] AS behind, spells[$columns.ahead[i]] AS ahead
CREATE (behind)-[:QUEUES_BEHIND]->(ahead)
