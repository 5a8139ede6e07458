// What each of a dataset's periods was made from.
// Parameters: $dataset.
MATCH (period:Period {dataset: $dataset})
RETURN period.key AS key, period.digest AS digest, period.timezone AS timezone,
  period.congestion_digest AS congestion_digest, period.stale AS stale
