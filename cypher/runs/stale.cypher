// Say whether the data behind a run has changed since it was made.
// Parameters: $dataset, $run, $stale.
MATCH (run:Run {dataset: $dataset, id: $run})
SET run.stale = $stale
