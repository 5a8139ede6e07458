// Store one step's hot spots. A node covers the segments that lead into it, and a region those within it.
// Parameters: $dataset, $run, $findings.
MATCH (run:Run {dataset: $dataset, id: $run})
UNWIND [node IN $findings.nodes | [node, 'node']] + [region IN $findings.regions | [region, 'region']] AS entry
WITH run, entry[0] AS row, entry[1] AS kind
CREATE (run)-[:FOUND]->(spot:HotSpot {dataset: $dataset, kind: kind, time: datetime($findings.time)})
SET spot += row, spot.edge_ids = null, spot.location = point({longitude: row.lon, latitude: row.lat})
WITH spot, row
UNWIND row.edge_ids AS edge_id
MATCH (s:Segment {dataset: $dataset, edge_id: edge_id})
CREATE (spot)-[:COVERS]->(s)
