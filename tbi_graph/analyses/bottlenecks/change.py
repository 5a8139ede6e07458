"""Did a fix work, or did the queue only move? Compare the queues of two sets of days."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from tbi_graph.analyses.bottlenecks.fields import ChangeRow, Verdict
from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.analyses.bottlenecks.support import Support
from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.network.model import Network
from tbi_graph.runs.places import place_of
from tbi_graph.traffic.coverage import FULL_SHARE

_SAME_PLACE_M = 100.0
_MOST_HEADS = 1000
_CHANGED_SHARE = 0.2
_GONE_SHARE = 0.8
_MOVED_SHARE = 0.5
"""A queue has moved if those nearby gained this share of what it lost."""


class Census(NamedTuple):
    """Every queue in a set of days, the worst first."""

    heads: Ints
    queues: list[Queue]
    daily_h: Floats
    """Delay, by head and day."""
    observations: Ints
    """For each edge of the network."""
    are_vehicles: bool
    """Whether those are vehicles, and not a feed's readings."""

    def vehicles_on(self, edge: int) -> int | None:
        """Return the probe vehicles on an edge, if there are any to count."""
        return int(self.observations[edge]) if self.are_vehicles else None


class _Site(NamedTuple):
    """The delay at and around one edge, in one set of days."""

    daily_h: Floats
    """In its own queue, for each day."""
    nearby_h: Floats
    """The daily mean behind each other head within the radius, by edge."""


def heads_to_count(own: Support, other: Support) -> Ints:
    """Return one side's heads that either side supports, so that a queue just under the bar has not vanished."""
    supported = np.append(own.supported_heads(), other.supported_heads())
    return np.asarray(own.heads[np.isin(own.heads, supported)][:_MOST_HEADS])


def take_census(congestion: Congestion, heads: Ints, observations: Ints, fleet_growth: float = 1) -> Census:
    """Measure the queues of some heads. Delay is divided by `fleet_growth`, to allow for a change in the fleet."""
    queues = congestion.queues(heads)
    shares = congestion.day_shares
    is_comparable = shares >= FULL_SHARE * shares.max()  # a queue is not spread evenly over the part that a day lacks
    daily_h = ratio(congestion.daily_delay_h(queues), shares)[:, is_comparable]
    return Census(heads, queues, daily_h / fleet_growth, observations, are_vehicles=congestion.interval_s is None)


def joined_as_in(network: Network, census: Census, other: Census) -> tuple[Census, dict[int, int]]:
    """Put together the queues that the other set of days shows as one, whose head stands in both.

    Where two bottlenecks share a queue, chance decides whether they are told apart, and that is no change.
    Return the census, and the head that each of the joined ones now goes by.
    """
    daily_h = census.daily_h.copy()
    joined_to = {}
    for whole in other.queues:
        at_head = np.flatnonzero(_stands_for(network, census, whole.head))
        for part in np.flatnonzero(np.isin(census.heads, whole.members)) if len(at_head) else ():
            head = int(census.heads[part])
            if part not in at_head and head not in joined_to and not _stands_for(network, other, head).any():
                daily_h[at_head[0]] += daily_h[part]
                joined_to[head] = whole.head
    kept = np.flatnonzero(~np.isin(census.heads, list(joined_to)))
    queues = [census.queues[number] for number in kept]
    return census._replace(heads=census.heads[kept], queues=queues, daily_h=daily_h[kept]), joined_to


def total_h_per_day(census: Census, other: Census) -> float:
    """Return the delay in all of a census's queues whose head the other set of days observed too."""
    return round(float(census.daily_h[other.observations[census.heads] > 0].sum(axis=0).mean()), 3)


def sites_to_judge(network: Network, before: Census, after: Census, k: int) -> list[int]:
    """Return the worst k heads of before, and then the other heads of after that would have ranked among them."""
    sites: list[int] = before.heads[:k].tolist()
    least_h = before.daily_h[:k].mean(axis=1).min() if len(sites) == k else 0
    is_new = after.daily_h.mean(axis=1) > least_h
    for edge in sites:
        is_new &= ~_stands_for(network, after, edge)
    return [*sites, *after.heads[is_new][:k].tolist()]


def judge_change(network: Network, before: Census, after: Census, edge: int, radius_m: float) -> ChangeRow:
    """Return the delay at and around an edge, before and after, and the verdict."""
    was = _site(network, before, edge, radius_m)
    now = _site(network, after, edge, radius_m)
    interval = _change_interval(was.daily_h, now.daily_h)
    observed = before.observations[edge] and after.observations[edge]
    verdict = _verdict(was, now, interval) if observed else "unobserved"
    grew_most = (now.nearby_h - was.nearby_h).argmax()
    return {
        **place_of(network, edge),
        "verdict": verdict,
        "before_h_per_day": round(float(was.daily_h.mean()), 3),
        "after_h_per_day": round(float(now.daily_h.mean()), 3),
        "change_low": interval[0] if interval else None,
        "change_high": interval[1] if interval else None,
        "nearby_before_h_per_day": round(float(was.nearby_h.sum()), 3),
        "nearby_after_h_per_day": round(float(now.nearby_h.sum()), 3),
        "moved_to": network.edge_id[grew_most] if verdict == "moved" else None,
        "vehicles_before": before.vehicles_on(edge),
        "vehicles_after": after.vehicles_on(edge),
    }


def _verdict(was: _Site, now: _Site, interval: tuple[float, float] | None) -> Verdict:
    was_h = was.daily_h.mean()
    now_h = now.daily_h.mean()
    if abs(now_h - was_h) <= _CHANGED_SHARE * was_h:
        return "unchanged"
    if interval and interval[0] <= 0 <= interval[1]:
        return "unclear"
    if now_h > was_h:
        return "worse" if was_h > (1 - _GONE_SHARE) * now_h else "new"
    saved_h = was_h - now_h
    if now.nearby_h.sum() - was.nearby_h.sum() >= _MOVED_SHARE * saved_h:
        return "moved"
    return "fixed" if saved_h >= _GONE_SHARE * was_h else "eased"


def _site(network: Network, census: Census, edge: int, radius_m: float) -> _Site:
    here = _stands_for(network, census, edge)
    around = ~here & (_distance_m(network, census.heads, edge) <= radius_m)
    nearby_h = np.zeros(len(network))
    nearby_h[census.heads[around]] = census.daily_h[around].mean(axis=1)
    return _Site(census.daily_h[here].sum(axis=0), nearby_h)


def _stands_for(network: Network, census: Census, edge: int) -> Bools:
    """Mark the heads that stand for an edge: itself, and any within 100 m that is in the same queue or next to it."""
    turns = network.turns
    adjacent_edges = np.append(turns.target[turns.source == edge], turns.source[turns.target == edge])
    adjacent = np.isin(census.heads, adjacent_edges)
    holds_edge = np.array([edge in queue.members for queue in census.queues], np.bool_)
    close = _distance_m(network, census.heads, edge) <= _SAME_PLACE_M
    return np.asarray((census.heads == edge) | (close & (holds_edge | adjacent)))


def _distance_m(network: Network, edges: Ints, edge: int) -> Floats:
    """Return the straight distance from the end of one edge to the ends of others."""
    return np.asarray(np.abs(network.end_place[edges] - network.end_place[edge]))


def _change_interval(before: Floats, after: Floats) -> tuple[float, float] | None:
    """Return Welch's 95% interval for the change in the daily mean, or None without two days on each side."""
    days = np.array([len(before), len(after)])
    if days.min() < 2:
        return None
    variances_of_mean = np.array([before.var(ddof=1), after.var(ddof=1)]) / days + 1e-18
    degrees_of_freedom = variances_of_mean.sum() ** 2 / (variances_of_mean**2 / (days - 1)).sum()
    margin = stats.t.ppf(0.975, degrees_of_freedom) * np.sqrt(variances_of_mean.sum())
    change = after.mean() - before.mean()
    return round(float(change - margin), 3), round(float(change + margin), 3)
