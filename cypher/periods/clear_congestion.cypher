// Delete the spells, speeds and windows of a dataset's drafts, in batches.
// Parameters: $dataset.
MATCH (:Draft {dataset: $dataset})-[:HAS_SPELL]->(spell)
CALL { WITH spell DETACH DELETE spell } IN TRANSACTIONS OF 10000 ROWS;
MATCH (:Draft {dataset: $dataset})-[windows:WINDOWS|SPEEDS]->()
CALL { WITH windows DELETE windows } IN TRANSACTIONS OF 50000 ROWS;
