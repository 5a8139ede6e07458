// Add to a draft the spread model's windows for some segments: those in which each is congested, and those in which
// it can influence others. Each list holds the first window and the end of one run after another.
// Parameters: $dataset, $period, and $columns: a map of the lists edge_id, congested and sending.
MATCH (period:Draft {dataset: $dataset, key: $period})
UNWIND range(0, size($columns.edge_id) - 1) AS i
MATCH (segment:Segment {dataset: $dataset, edge_id: $columns.edge_id[i]})
CREATE (period)-[:WINDOWS {congested: $columns.congested[i], sending: $columns.sending[i]}]->(segment)
