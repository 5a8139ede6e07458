// Delete a run and all that it found.
// Parameters: $dataset, $run.
MATCH (run:Run {dataset: $dataset, id: $run})
FOREACH (result IN [(run)-[:FOUND]->(found) | found] | DETACH DELETE result)
DETACH DELETE run
