// Bring a graph of format 1 or 2 up to date. Its runs get their model as a property. Its periods lose their digest of
// congestion, so that their speeds and links are written before they are next read.
// Parameters: $dataset.
CALL {
  MATCH (run:Run {dataset: $dataset})
  SET run.model = [model IN ['spillback', 'spread'] WHERE run.parameters CONTAINS '"model": "' + model + '"'][0],
    run.for_report = run.parameters CONTAINS '"for_report": true'
}
MATCH (period:Period {dataset: $dataset})
REMOVE period.congestion_digest
