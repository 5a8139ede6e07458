"""Load roads, trajectories, segment speeds, counts and stops into a tbi-graph workspace."""

from tbi_loaders.api import load_counts, load_gps, load_matched, load_roads, load_speeds, load_stops
from tbi_loaders.job import LoadReport

__all__ = ["LoadReport", "load_counts", "load_gps", "load_matched", "load_roads", "load_speeds", "load_stops"]
