// Top bottlenecks
// The latest spillback ranking, as a table.
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', model: 'spillback'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(b:Bottleneck)
RETURN b.rank AS rank, b.name AS road, b.direction AS direction, b.cross_street AS at,
  b.delay_h_per_day AS delay_h_per_day, b.queue_m AS queue_m, b.observations AS sample
ORDER BY rank
