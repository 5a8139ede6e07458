// Begin a run. It is a Draft, and its results have no `dataset`, until all of it is written.
// Parameters: $dataset, $run, $kind, $created, $parameters (JSON), $model, $for_report, $period, $stale.
CREATE (:Draft {
  dataset: $dataset, id: $run, kind: $kind, created: datetime($created),
  parameters: $parameters, model: $model, for_report: $for_report, period: $period, stale: $stale
})
