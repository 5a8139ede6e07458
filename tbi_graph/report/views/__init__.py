"""The views of the report, a file for each of the engineer's questions."""
