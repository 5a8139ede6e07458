"""tbi-graph."""
