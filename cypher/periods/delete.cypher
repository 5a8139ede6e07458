// Delete one period, with its diffusion relationships and its spells.
// Parameters: $dataset, $period.
MATCH (period:Period {dataset: $dataset, key: $period})
CALL {
  WITH period
  MATCH (period)-[:MEASURED]->(:Segment)-[d:DIFFUSES_TO {period: $period}]->()
  DELETE d
}
CALL { WITH period MATCH (period)-[:HAS_SPELL]->(spell) DETACH DELETE spell }
DETACH DELETE period
