"""Choosing the edges that cover most: greedily, by sampling or exactly."""
