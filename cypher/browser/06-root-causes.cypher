// Root-cause areas
// The areas that congestion spreads from more than it spreads to.
MATCH (run:Run {dataset: $dataset, kind: 'patterns'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(area:CongestedArea)
WITH area, COUNT { (area)-[:PROPAGATES_TO]->() } AS links_out, COUNT { (area)<-[:PROPAGATES_TO]-() } AS links_in
WHERE links_out > links_in
RETURN area.area_id AS area, area.name AS road, area.cross_street AS at, area.days AS days, links_out, links_in
ORDER BY links_out - links_in DESC LIMIT 20
