// Add a corridor's travel time to a draft, with the speed and the delay on each of its segments.
// Parameters: $dataset, $run, and $tables.corridors, of its `figures` and its `edges`.
MATCH (run:Draft {dataset: $dataset, id: $run})
UNWIND $tables.corridors AS entry
CREATE (run)-[:FOUND]->(time:TravelTime)
SET time += entry.figures
WITH time, entry.edges AS edges
UNWIND range(0, size(edges) - 1) AS position
WITH time, position, edges[position] AS edge
MATCH (s:Segment {dataset: $dataset, edge_id: edge.edge_id})
CREATE (time)-[:COVERS {position: position, speed_kmh: edge.speed_kmh, delay_h_per_day: edge.delay_h_per_day}]->(s)
