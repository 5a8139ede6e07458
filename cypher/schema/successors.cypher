// Each Kept node of a dataset, with the id of the node that has taken its original's place, or null.
// A result's successor is in the same run, and has the same values. NaN is the one value that differs from itself.
// Parameters: $dataset.
MATCH (kept:Kept {dataset: $dataset}) WHERE kept.kept_from IS NOT NULL
WITH kept, CASE kept.kept_from
  WHEN 'Segment' THEN COLLECT { MATCH (new:Segment {dataset: $dataset, edge_id: kept.edge_id}) RETURN new }
  WHEN 'Day' THEN COLLECT { MATCH (:Dataset {dataset: $dataset})-[:HAS_DAY]->(new {date: kept.date}) RETURN new }
  WHEN 'Period' THEN COLLECT { MATCH (new:Period {dataset: $dataset, key: kept.key}) RETURN new }
  WHEN 'Run' THEN COLLECT { MATCH (new:Run {dataset: $dataset, id: kept.id}) RETURN new }
  ELSE COLLECT {
    MATCH (:Run {dataset: $dataset, id: kept.kept_run})-[:FOUND]->(new)
    WHERE kept.kept_from IN labels(new) AND all(key IN keys(new) WHERE new[key] = kept[key] OR new[key] <> new[key])
    RETURN new
  }
END AS successors
RETURN elementId(kept) AS kept, elementId(successors[0]) AS successor, properties(kept) AS properties,
  [(kept)-[link]-() | elementId(link)] AS links
