// Create turns between segments that exist already.
// Parameters: $dataset, and the lists $source, $target (edge ids) and $angle.
UNWIND range(0, size($source) - 1) AS i
MATCH (source:Segment {dataset: $dataset, edge_id: $source[i]})
MATCH (target:Segment {dataset: $dataset, edge_id: $target[i]})
CREATE (source)-[:TURNS_TO {angle: $angle[i]}]->(target)
