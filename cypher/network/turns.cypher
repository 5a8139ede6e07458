// Create a batch of the line graph's turns. Segments are found by row, with no index lookup.
// Parameters: $dataset, and the lists $source, $target (rows) and $angle.
MATCH (s:Segment {dataset: $dataset}) WHERE s.edge_id IS NOT NULL
WITH s ORDER BY s.row
WITH collect(s) AS segments
UNWIND range(0, size($source) - 1) AS i
WITH segments[$source[i]] AS source, segments[$target[i]] AS target, $angle[i] AS angle
CREATE (source)-[:TURNS_TO {angle: angle}]->(target)
