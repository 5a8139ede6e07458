// Make a finished draft a run, and its results part of the dataset.
// Parameters: $dataset, $run.
MATCH (run:Draft {dataset: $dataset, id: $run})
REMOVE run:Draft
SET run:Run
FOREACH (result IN [(run)-[:FOUND]->(found) | found] | SET result.dataset = $dataset)
