// Add some segments' measurements to a draft. Each DIFFUSES_TO repeats the residual and travel time of its
// target, so that an expansion reads nothing but the relationship it follows.
// Parameters: $dataset, $period, $edge_ids, and $edges and $links: maps of lists, which name a segment by its place
// in $edge_ids. A list that is missing sets nothing: a fleet has no `readings`, and a speed feed has only those.
MATCH (period:Draft {dataset: $dataset, key: $period})
CALL {
  UNWIND range(0, size($edge_ids) - 1) AS i
  MATCH (s:Segment {dataset: $dataset, edge_id: $edge_ids[i]})
  WITH s ORDER BY i
  RETURN collect(s) AS segments
}
CALL {
  WITH period, segments
  UNWIND range(0, size($edges.place) - 1) AS i
  WITH period, i, segments[$edges.place[i]] AS segment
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
