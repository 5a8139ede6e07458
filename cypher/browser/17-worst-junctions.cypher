// Which junctions are worst, and why?
// The five that lose most in the latest run of `tbi junctions`, with their approaches and their movements.
// Select a junction for its diagnosis and advice, and a link to an approach for its green.
MATCH (run:Run {dataset: $dataset, kind: 'junctions'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (run)-[:FOUND]->(junction:Junction)
WITH junction ORDER BY junction.rank LIMIT 5
MATCH approach = (junction)-[:APPROACHED_BY]->(s:Segment)
OPTIONAL MATCH movement = (junction)-[:HAS_MOVEMENT]->(:Movement)-[:FROM]->(s)
RETURN approach, movement
