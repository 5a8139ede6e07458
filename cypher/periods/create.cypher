// Begin a period, or begin a hidden one again. It is a Draft until all of it is written, so no query that starts from
// a Period sees a part of it.
// Parameters: $dataset, $period, $properties.
MERGE (period:Draft {dataset: $dataset, key: $period})
SET period = {dataset: $dataset, key: $period}
SET period += $properties
