"""Load roads and trajectories into a tbi-graph workspace."""

from tbi_loaders.job import LoadReport, load_gps, load_matched, load_roads

__all__ = ["LoadReport", "load_gps", "load_matched", "load_roads"]
