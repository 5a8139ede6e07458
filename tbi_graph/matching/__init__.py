"""From GPS fixes to timed edge traversals."""
