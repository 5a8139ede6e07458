// Where a bottleneck's traffic goes
// The likely turns, up to three on from the worst one, in the period of its run.
MATCH (run:Run {dataset: $dataset, kind: 'bottlenecks', model: 'spillback'}) WHERE run.period IS NOT NULL
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (:Period {dataset: $dataset, key: run.period})
MATCH (run)-[:FOUND]->(:Bottleneck {rank: 1})-[:AT]->(head:Segment)
MATCH way = (head)(()-[d:DIFFUSES_TO]->() WHERE d.period = run.period AND d.probability >= 0.2){1,3}()
RETURN way
