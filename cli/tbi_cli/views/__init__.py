"""Each kind of result, as a table to read."""
