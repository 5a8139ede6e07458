// Make some runs drafts again, to delete them.
// Parameters: $dataset, $runs (ids).
MATCH (run:Run {dataset: $dataset}) WHERE run.id IN $runs
REMOVE run:Run
SET run:Draft
FOREACH (result IN [(run)-[:FOUND]->(found) | found] | REMOVE result.dataset)
