// Delete one period and its diffusion relationships.
// Parameters: $dataset, $period.
MATCH (period:Period {dataset: $dataset, key: $period})
CALL {
  WITH period
  MATCH (period)-[:MEASURED]->(:Segment)-[d:DIFFUSES_TO {period: $period}]->()
  DELETE d
}
DETACH DELETE period
