// The slowest turns
// Intersection delays, from the latest pattern run.
MATCH (run:Run {dataset: $dataset, kind: 'patterns'})
WITH run ORDER BY run.created DESC LIMIT 1
MATCH (approach:Segment {dataset: $dataset})-[turn:TURN_DELAY {run: run.id}]->(exit)
RETURN approach.name AS approach, approach.direction AS heading, turn.movement AS movement, exit.name AS onto,
  turn.delay_s AS delay_s, turn.vehicles AS sample
ORDER BY delay_s DESC LIMIT 20
