// Store one period's measurements. Each DIFFUSES_TO repeats the residual and travel time of its
// target, so that an expansion reads nothing but the relationship it follows.
// Parameters: $dataset, $period, $properties, $edges and $links (maps of lists, by segment row).
// A list that is missing sets nothing: a fleet has no `readings`, and a speed feed has only those.
MATCH (s:Segment {dataset: $dataset}) WHERE s.edge_id IS NOT NULL
WITH s ORDER BY s.row
WITH collect(s) AS segments
CREATE (period:Period {dataset: $dataset, key: $period})
SET period += $properties
WITH period, segments
CALL {
  WITH period, segments
  UNWIND range(0, size($edges.row) - 1) AS i
  WITH period, i, segments[$edges.row[i]] AS segment
  CREATE (period)-[:MEASURED {
    vehicles: $edges.vehicles[i], volume: $edges.volume[i], readings: $edges.readings[i],
    residual: $edges.residual[i], travel_s: $edges.travel_s[i]
  }]->(segment)
}
UNWIND range(0, size($links.source) - 1) AS i
WITH i, segments[$links.source[i]] AS source, segments[$links.target[i]] AS target
CREATE (source)-[:DIFFUSES_TO {
  period: $period, probability: $links.probability[i], vehicles: $links.vehicles[i],
  target_residual: $links.residual[i], target_travel_s: $links.travel_s[i]
}]->(target)
