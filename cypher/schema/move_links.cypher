// Put some relationships of one type between other nodes. Before Neo4j 5.26 a type cannot be a parameter.
// Parameters: $links (lists of the ids of a relationship, its new start and its new end), and the type for `NAME`.
UNWIND $links AS link
MATCH ()-[old]->() WHERE elementId(old) = link[0]
MATCH (source) WHERE elementId(source) = link[1]
MATCH (target) WHERE elementId(target) = link[2]
WITH old, source, target, properties(old) AS properties
DELETE old
CREATE (source)-[new:`NAME`]->(target)
SET new = properties
