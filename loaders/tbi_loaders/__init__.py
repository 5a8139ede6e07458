"""Load roads, trajectories and stops into a tbi-graph workspace."""

from tbi_loaders.api import load_gps, load_matched, load_roads, load_stops
from tbi_loaders.job import LoadReport

__all__ = ["LoadReport", "load_gps", "load_matched", "load_roads", "load_stops"]
