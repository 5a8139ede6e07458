// Create a run's node. Its results follow in the same transaction.
// Parameters: $dataset, $run, $kind, $created, $parameters (JSON), $period, $stale.
CREATE (:Run {
  dataset: $dataset, id: $run, kind: $kind, created: datetime($created),
  parameters: $parameters, period: $period, stale: $stale
})
