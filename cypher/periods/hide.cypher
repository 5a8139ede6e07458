// Make a period a draft again, to change or delete it.
// Parameters: $dataset, $period.
MATCH (period:Period {dataset: $dataset, key: $period})
REMOVE period:Period
SET period:Draft
