// Bring some segments' measurements in a draft up to date where they stand, which takes half as long as deleting and
// creating them. The result is that of measure.cypher.
// Parameters: $dataset, $period, $edge_ids, $edges and $links, as in measure.cypher. The links of segment i are those
// from $link_start[i] to just before $link_start[i + 1].
MATCH (period:Draft {dataset: $dataset, key: $period})
CALL {
  UNWIND range(0, size($edge_ids) - 1) AS i
  MATCH (s:Segment {dataset: $dataset, edge_id: $edge_ids[i]})
  WITH s ORDER BY i
  RETURN collect(s) AS segments
}
CALL {
  WITH segments
  UNWIND range(0, size($edges.place) - 1) AS i
  WITH segments[$edges.place[i]] AS source,
    [place IN $links.target[$link_start[i]..$link_start[i + 1]] | segments[place]] AS targets
  MATCH (source)-[link:DIFFUSES_TO]->(target) WHERE NOT target IN targets AND link.period = $period
  DELETE link
}
CALL {
  WITH period, segments
  UNWIND range(0, size($edges.place) - 1) AS i
  WITH period, i, segments[$edges.place[i]] AS segment
  MERGE (period)-[measured:MEASURED]->(segment)
  SET measured = {
    vehicles: $edges.vehicles[i], volume: $edges.volume[i], readings: $edges.readings[i],
    residual: $edges.residual[i], travel_s: $edges.travel_s[i]
  }
}
UNWIND range(0, size($links.source) - 1) AS i
WITH i, segments[$links.source[i]] AS source, segments[$links.target[i]] AS target
MERGE (source)-[link:DIFFUSES_TO {period: $period}]->(target)
SET link = {
  period: $period, probability: $links.probability[i], vehicles: $links.vehicles[i],
  target_residual: $links.residual[i], target_travel_s: $links.travel_s[i]
}
