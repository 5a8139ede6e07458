"""Junctions: their layout, their signals' timing as probes show it, what is wrong with them, and what would help."""
