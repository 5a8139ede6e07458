"""What an analysis is told about a dataset, so that it can say whether the data is enough."""

from typing import NamedTuple, TypedDict

WELL_OBSERVED_PER_HOUR = 6
"""Three vehicles in the half hour over which a speed may be smoothed."""
_FEWEST_EDGES = 5


class Readiness(TypedDict):
    """Whether a dataset is enough for an analysis, and the reason."""

    enough: bool
    why: str


class DataSummary(NamedTuple):
    """The size of a dataset."""

    edges: int
    edges_observed_pooled: int
    """The edges that are well observed with all days pooled."""
    edges_observed_daily: int
    """The edges that are well observed on an average day."""
    days_of_one_type: int
    interval_s: float | None
    """The usual time between a vehicle's fixes, if there are any."""
    vehicles_at_once: float = 0
    """How many are on the road, on average while any is."""
    is_feed: bool = False
    """Whether the edges are observed by a speed feed, and not by vehicles."""


def pooled_readiness(data: DataSummary) -> Readiness:
    """Judge the data for an analysis that pools all its days."""
    return {
        "enough": data.edges_observed_pooled >= min(_FEWEST_EDGES, data.edges),
        "why": f"{_well_observed(data, data.edges_observed_pooled)} with all days pooled",
    }


def daily_readiness(data: DataSummary, fewest_days: int) -> Readiness:
    """Judge the data for an analysis that compares single days of one type."""
    enough_edges = data.edges_observed_daily >= min(_FEWEST_EDGES, data.edges)
    days = f"{data.days_of_one_type} day(s) of one type, of {fewest_days} needed"
    return {
        "enough": enough_edges and data.days_of_one_type >= fewest_days,
        "why": f"{days}; {_well_observed(data, data.edges_observed_daily)} on a single day",
    }


def _well_observed(data: DataSummary, edges: int) -> str:
    if data.is_feed:
        return f"{edges:,} edges have a reading for half of the intervals"
    return f"{edges:,} edges see {WELL_OBSERVED_PER_HOUR} vehicles an hour"
