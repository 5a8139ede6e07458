// Replace the days that changed. $days lists those that still exist.
// Parameters: $dataset, $changed (dates), $days (maps of date, digest, and vehicles, trips and traversals, or readings).
MATCH (d:Dataset {dataset: $dataset})
FOREACH (old IN [(d)-[:HAS_DAY]->(day) WHERE toString(day.date) IN $changed | day] | DETACH DELETE old)
FOREACH (row IN $days |
  CREATE (d)-[:HAS_DAY]->(day:Day {dataset: $dataset})
  SET day += row, day.date = date(row.date))
