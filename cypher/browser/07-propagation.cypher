// How congestion propagates
// The links between recurring areas that most days support.
MATCH (run:Run {dataset: $dataset, kind: 'patterns'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(source:CongestedArea)-[link:PROPAGATES_TO]->(target)
RETURN source, link, target ORDER BY link.days DESC LIMIT 50
