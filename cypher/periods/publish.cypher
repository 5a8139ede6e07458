// Make a finished draft a period.
// Parameters: $dataset, $period, $properties.
MATCH (period:Draft {dataset: $dataset, key: $period})
REMOVE period:Draft
SET period:Period, period += $properties, period.stale = false
