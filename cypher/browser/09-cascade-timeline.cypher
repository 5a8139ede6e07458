// A cascade's timeline
// When the worst cascade reached and left each segment.
MATCH (run:Run {dataset: $dataset, kind: 'cascades'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(:Cascade {rank: 1})-[covers:COVERS]->(s:Segment)
RETURN s.edge_id AS edge, s.name AS road, toString(localtime(covers.onset)) AS onset,
  toString(localtime(covers.clearing)) AS clearing, covers.excess_delay_h AS excess_delay_h
ORDER BY covers.onset
