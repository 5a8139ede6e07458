// Give some nodes a label. Before Neo4j 5.26 a label cannot be a parameter.
// Parameters: $nodes (ids), and the label for `NAME`.
UNWIND $nodes AS id
MATCH (node) WHERE elementId(node) = id
SET node:`NAME`
