// Add some hot spots to a draft. A node covers the segments that lead into it, and a region those within it.
// Parameters: $dataset, $run, $figures, $tables.
MATCH (run:Draft {dataset: $dataset, id: $run})
UNWIND [node IN $tables.nodes | [node, 'node']] + [region IN $tables.regions | [region, 'region']] AS entry
WITH run, entry[0] AS row, entry[1] AS kind
CREATE (run)-[:FOUND]->(spot:HotSpot {kind: kind, time: datetime($figures.time)})
SET spot += row, spot.edge_ids = null, spot.location = point({longitude: row.lon, latitude: row.lat})
WITH spot, row
UNWIND row.edge_ids AS edge_id
MATCH (s:Segment {dataset: $dataset, edge_id: edge_id})
CREATE (spot)-[:COVERS]->(s)
