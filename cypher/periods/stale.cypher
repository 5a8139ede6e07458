// Say whether the data behind a period has changed since it was written.
// Parameters: $dataset, $period, $stale.
MATCH (period:Period {dataset: $dataset, key: $period})
SET period.stale = $stale
