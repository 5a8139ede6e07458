// Create a batch of segments, one for each directed edge, and the turns among them. `location` is the downstream end.
// Parameters: $dataset, a list for each property, and the lists $source, $target (places in the batch) and $angle.
UNWIND range(0, size($edge_id) - 1) AS i
CREATE (s:Segment {
  dataset: $dataset, edge_id: $edge_id[i], row: $row[i], name: $name[i], direction: $direction[i],
  length_m: $length_m[i], speed_limit_kmh: $speed_limit_kmh[i],
  location: point({longitude: $lon[i], latitude: $lat[i]})
})
WITH collect(s) AS segments
UNWIND range(0, size($source) - 1) AS i
WITH segments[$source[i]] AS source, segments[$target[i]] AS target, $angle[i] AS angle
CREATE (source)-[:TURNS_TO {angle: angle}]->(target)
