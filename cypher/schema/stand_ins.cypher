// Make a Kept node for each of tbi's nodes that is about to be deleted, if the user has added to it.
// Return each pair, and the ids of the user's relationships. Drafts and periods are always looked at.
// Parameters: $dataset, $everything, or else $days (dates) and $runs (ids); and what is tbi's own:
// $labels, $types, and $keys (a map from a label to its properties).
// Planning it takes half a second, and each rewritten period would otherwise bring that about again.
CYPHER replan=skip
CALL {
  MATCH (node:Segment {dataset: $dataset}) WHERE $everything AND node.edge_id IS NOT NULL
  RETURN node, 'Segment' AS label, null AS run
  UNION ALL
  MATCH (:Dataset {dataset: $dataset})-[:HAS_DAY]->(node:Day) WHERE $everything OR toString(node.date) IN $days
  RETURN node, 'Day' AS label, null AS run
  UNION ALL
  MATCH (node:Period|Draft {dataset: $dataset}) WHERE node.key IS NOT NULL
    AND (size(labels(node)) > 1 OR COUNT { (node)--() } >
      COUNT { (node)-[:MEASURED]->() } + COUNT { (node)-[:HAS_SPELL]->() } + COUNT { (node)-[:WINDOWS]->() } +
      COUNT { (node)-[:SPEEDS]->() })
  RETURN node, 'Period' AS label, null AS run
  UNION ALL
  MATCH (period:Period|Draft {dataset: $dataset}) WHERE $everything OR period:Draft
  MATCH (period)-[:HAS_SPELL]->(node)
  RETURN node, 'Spell' AS label, null AS run
  UNION ALL
  MATCH (run:Run|Draft {dataset: $dataset}) WHERE run.id IS NOT NULL AND ($everything OR run:Draft OR run.id IN $runs)
  UNWIND [run] + [(run)-[:FOUND]->(result) | result] AS node
  RETURN node, CASE node WHEN run THEN 'Run' ELSE [name IN labels(node) WHERE name IN $labels][0] END AS label,
    run.id AS run
}
WITH node, label, run,
  [name IN labels(node) WHERE NOT name IN [label, 'Draft']] AS added_labels,
  [key IN keys(node) WHERE NOT key IN coalesce($keys[label], [key])] AS added_keys,
  COLLECT {
    MATCH (node)-[link]-(other)
    WHERE CASE
      WHEN NOT type(link) IN $types OR none(name IN labels(other) WHERE name IN $labels) THEN true
      WHEN type(link) = 'ALONG' THEN NOT EXISTS { (:Dataset {dataset: $dataset})-[:HAS_CORRIDOR]->(other) }
      WHEN other.dataset IS NULL THEN NOT EXISTS { (:Draft {dataset: $dataset})-[:FOUND]->(other) }
      ELSE other.dataset <> $dataset
    END
    RETURN elementId(link)
  } AS links
WHERE size(links) + size(added_labels) + size(added_keys) > 0 OR (label = 'Segment' AND node.row IS NULL)
CREATE (kept:Kept)
SET kept = properties(node), kept.dataset = $dataset, kept.kept_from = label, kept.kept_run = run,
  kept.kept_labels = added_labels, kept.kept_waiting = true
RETURN elementId(node) AS node, elementId(kept) AS kept, links
