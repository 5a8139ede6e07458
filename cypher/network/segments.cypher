// Create a batch of segments, one for each directed edge. `location` is the downstream end.
// Parameters: $dataset, $first (the batch's first row), and a list for each property.
UNWIND range(0, size($edge_id) - 1) AS i
CREATE (:Segment {
  dataset: $dataset, edge_id: $edge_id[i], row: $first + i, name: $name[i], direction: $direction[i],
  length_m: $length_m[i], speed_limit_kmh: $speed_limit_kmh[i],
  location: point({longitude: $lon[i], latitude: $lat[i]})
})
