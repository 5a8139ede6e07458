// Group some relationships by their type.
// Parameters: $links (ids).
UNWIND $links AS id
MATCH ()-[link]->() WHERE elementId(link) = id
RETURN type(link) AS type, collect([id, elementId(startNode(link)), elementId(endNode(link))]) AS links
