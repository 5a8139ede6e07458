// A run, all that it found, and whatever those point to.
// Parameters: $dataset, $run.
MATCH (run:Run {dataset: $dataset, id: $run})
OPTIONAL MATCH (run)-[found:FOUND]->(result)
OPTIONAL MATCH (result)-[link]->(other)
RETURN run, result, other, found, link
