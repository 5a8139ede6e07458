// Add some segments' speeds to a draft. The last four are lists, with an entry for each window that was observed.
// Parameters: $dataset, $period, and $columns: a map of lists.
MATCH (period:Draft {dataset: $dataset, key: $period})
UNWIND range(0, size($columns.edge_id) - 1) AS i
MATCH (segment:Segment {dataset: $dataset, edge_id: $columns.edge_id[i]})
CREATE (period)-[:SPEEDS {
  free_kmh: $columns.free_kmh[i], delay_h_per_day: $columns.delay_h_per_day[i], windows: $columns.windows[i],
  speed_kmh: $columns.speed_kmh[i], delay_h: $columns.delay_h[i], samples: $columns.samples[i]
}]->(segment)
