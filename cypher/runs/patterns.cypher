// Add some areas, propagation links, rules, conflicts and bottlenecks to a draft, and put some turn delays
// on the line graph. An area must come no later than the links that name it.
// Parameters: $dataset, $run, $tables.
MATCH (run:Draft {dataset: $dataset, id: $run})
CALL {
  WITH run
  UNWIND $tables.areas AS row
  CREATE (run)-[:FOUND]->(area:CongestedArea)
  SET area += row, area.edge_ids = null, area.edges = size(row.edge_ids)
  WITH area, row
  UNWIND row.edge_ids AS edge_id
  MATCH (s:Segment {dataset: $dataset, edge_id: edge_id})
  CREATE (area)-[:CONTAINS]->(s)
}
WITH run, [(run)-[:FOUND]->(area:CongestedArea) | area] AS areas
CALL {
  WITH areas
  UNWIND $tables.propagation AS row
  WITH row, [a IN areas WHERE a.area_id = row.source][0] AS source, [a IN areas WHERE a.area_id = row.target][0] AS target
  CREATE (source)-[:PROPAGATES_TO {overlap: row.overlap, lag: row.lag_min, days: row.days, hops: row.hops}]->(target)
}
CALL {
  WITH run, areas
  UNWIND $tables.rules AS row
  WITH run, row, [a IN areas WHERE a.area_id = row.source][0] AS source, [a IN areas WHERE a.area_id = row.target][0] AS target
  CREATE (run)-[:FOUND]->(rule:Rule), (rule)-[:IF]->(source), (rule)-[:THEN]->(target)
  SET rule += row, rule.edge_ids = null
}
CALL {
  WITH run
  UNWIND $tables.bottlenecks AS row
  MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id})
  CREATE (run)-[:FOUND]->(b:PatternBottleneck)-[:AT]->(s)
  SET b += row
}
CALL {
  WITH run
  UNWIND $tables.conflicts AS row
  MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id}), (t:Segment {dataset: $dataset, edge_id: row.other_edge_id})
  CREATE (run)-[:FOUND]->(c:DemandConflict)-[:AT]->(s), (c)-[:AT]->(t)
  SET c += row
}
WITH run
UNWIND $tables.turns AS row
MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id}), (t:Segment {dataset: $dataset, edge_id: row.to_edge_id})
CREATE (s)-[:TURN_DELAY {
  run: run.id, movement: row.movement, delay_s: row.delay_s,
  support: row.support, confidence: row.confidence, vehicles: row.vehicles
}]->(t)
