// Add some spells of congestion to a draft.
// Parameters: $dataset, $period, and $columns: a map of lists.
MATCH (period:Draft {dataset: $dataset, key: $period})
UNWIND range(0, size($columns.row) - 1) AS i
MATCH (segment:Segment {dataset: $dataset, edge_id: $columns.edge_id[i]})
CREATE (period)-[:HAS_SPELL]->(:Spell {
  dataset: $dataset, number: $columns.number[i], row: $columns.row[i], first: $columns.first[i], end: $columns.end[i],
  starts: $columns.starts[i], ends: $columns.ends[i], hops: $columns.hops[i]
})-[:ON]->(segment)
