// Delete the corridors that are no longer saved, and give those that changed their segments, in order.
// A corridor's node stays while its name does, and with it whatever the user has added to it.
// Parameters: $dataset, $removed (names), $corridors (maps of name, digest, route_id and edge_ids).
MATCH (d:Dataset {dataset: $dataset})
FOREACH (old IN [(d)-[:HAS_CORRIDOR]->(c) WHERE c.name IN $removed | c] | DETACH DELETE old)
WITH d
UNWIND $corridors AS row
MERGE (d)-[:HAS_CORRIDOR]->(c:Corridor {dataset: $dataset, name: row.name})
SET c.digest = row.digest, c.route_id = row.route_id
FOREACH (old IN [(c)-[along:ALONG]->(:Segment {dataset: $dataset}) | along] | DELETE old)
WITH c, row
UNWIND range(0, size(row.edge_ids) - 1) AS position
MATCH (s:Segment {dataset: $dataset, edge_id: row.edge_ids[position]})
CREATE (c)-[:ALONG {position: position}]->(s)
