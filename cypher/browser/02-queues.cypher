// Bottlenecks and their queues
// The top three, with the segments that they influence and the turns between those.
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', model: 'spillback'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(b:Bottleneck)-[influences:INFLUENCES]->(s:Segment) WHERE b.rank <= 3
OPTIONAL MATCH (s)-[turn:TURNS_TO]->(:Segment)<-[:INFLUENCES]-(b)
RETURN b, influences, s, turn
