// Store a run's areas, propagation links, rules, conflicts and bottlenecks, and put its turn delays
// on the line graph.
// Parameters: $dataset, $run, $findings.
MATCH (run:Run {dataset: $dataset, id: $run})
CALL {
  WITH run
  UNWIND $findings.areas AS row
  CREATE (run)-[:FOUND]->(area:CongestedArea {dataset: $dataset})
  SET area += row, area.edge_ids = null, area.edges = size(row.edge_ids)
  WITH area, row
  UNWIND row.edge_ids AS edge_id
  MATCH (s:Segment {dataset: $dataset, edge_id: edge_id})
  CREATE (area)-[:CONTAINS]->(s)
}
WITH run, [(run)-[:FOUND]->(area:CongestedArea) | area] AS areas
CALL {
  WITH areas
  UNWIND $findings.propagation AS row
  WITH row, [a IN areas WHERE a.area_id = row.source][0] AS source, [a IN areas WHERE a.area_id = row.target][0] AS target
  CREATE (source)-[:PROPAGATES_TO {overlap: row.overlap, lag: row.lag_min, days: row.days, hops: row.hops}]->(target)
}
CALL {
  WITH run, areas
  UNWIND $findings.rules AS row
  WITH run, row, [a IN areas WHERE a.area_id = row.source][0] AS source, [a IN areas WHERE a.area_id = row.target][0] AS target
  CREATE (run)-[:FOUND]->(rule:Rule {dataset: $dataset}), (rule)-[:IF]->(source), (rule)-[:THEN]->(target)
  SET rule += row, rule.edge_ids = null
}
CALL {
  WITH run
  UNWIND $findings.bottlenecks AS row
  MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id})
  CREATE (run)-[:FOUND]->(b:PatternBottleneck {dataset: $dataset})-[:AT]->(s)
  SET b += row
}
CALL {
  WITH run
  UNWIND $findings.conflicts AS row
  MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id}), (t:Segment {dataset: $dataset, edge_id: row.other_edge_id})
  CREATE (run)-[:FOUND]->(c:DemandConflict {dataset: $dataset})-[:AT]->(s), (c)-[:AT]->(t)
  SET c += row
}
WITH run
UNWIND $findings.turns AS row
MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_id}), (t:Segment {dataset: $dataset, edge_id: row.to_edge_id})
CREATE (s)-[:TURN_DELAY {
  run: run.id, movement: row.movement, delay_s: row.delay_s,
  support: row.support, confidence: row.confidence, vehicles: row.vehicles
}]->(t)
