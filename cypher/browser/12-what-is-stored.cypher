// What is stored
// The dataset's days and runs.
MATCH (d:Dataset {dataset: $dataset})
RETURN d.name AS dataset, d.timezone AS timezone, COUNT { (d)-[:HAS_DAY]->() } AS days,
  COLLECT { MATCH (run:Run {dataset: $dataset}) RETURN run.id ORDER BY run.created DESC LIMIT 20 } AS latest_runs
