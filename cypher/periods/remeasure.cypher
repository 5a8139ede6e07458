// Bring the measurements that a draft has of some segments up to date where they stand. It creates and deletes
// nothing, and so locks no node: several batches can run at once.
// Return the positions of the edges and links that it found, and the ids of those segments' other links.
// Those are left blank, and unmeasure.cypher deletes them before the draft is shown.
// Parameters: $dataset, $period, $edge_ids, $edges and $links, as in measure.cypher. The links of edge e are those
// from $link_start[e] to just before $link_start[e + 1].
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
  MATCH (period)-[measured:MEASURED]->(segment)
  SET measured = {
    vehicles: $edges.vehicles[i], volume: $edges.volume[i], readings: $edges.readings[i],
    residual: $edges.residual[i], travel_s: $edges.travel_s[i]
  }
  RETURN collect(i) AS edges
}
CALL {
  WITH segments
  UNWIND range(0, size($edges.place) - 1) AS e
  WITH segments, e, segments[$edges.place[e]] AS source
  MATCH (source)-[link:DIFFUSES_TO]->(target) WHERE link.period = $period
  WITH link, [i IN range($link_start[e], $link_start[e + 1] - 1) WHERE segments[$links.target[i]] = target][0] AS i
  SET link = {
    period: $period, probability: $links.probability[i], vehicles: $links.vehicles[i],
    target_residual: $links.residual[i], target_travel_s: $links.travel_s[i]
  }
  RETURN collect(i) AS links, collect(CASE WHEN i IS NULL THEN elementId(link) END) AS other_links
}
RETURN edges, links, other_links
