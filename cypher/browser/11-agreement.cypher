// Roads that several analyses point to
// Every stored result that stands at or on a segment, counted by kind.
MATCH (run:Run {dataset: $dataset, stale: false})-[:FOUND]->(result)-[:AT|CONTAINS|COVERS]->(s:Segment)
WITH s, collect(DISTINCT run.kind) AS analyses WHERE size(analyses) > 1
RETURN s.edge_id AS edge, s.name AS road, s.direction AS direction, analyses
ORDER BY size(analyses) DESC LIMIT 20
