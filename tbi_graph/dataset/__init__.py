"""The life of a stored dataset: matching, quality, deletion, and keeping the graph equal to it."""
