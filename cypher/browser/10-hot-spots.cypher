// Hot spots now
// The heaviest junctions of the latest prediction, and the roads into them.
MATCH (run:Run {dataset: $dataset, kind: 'hotspots'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(spot:HotSpot {kind: 'node'})-[covers:COVERS]->(s:Segment) WHERE spot.rank <= 5
RETURN spot, covers, s
