"""Did a fix work, or did the queue only move? Compare the queues of two sets of days."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.model import Network

SAME_PLACE_M = 100.0
_MOST_HEADS = 1000
_CHANGED, _GONE, _ABSORBED = 0.2, 0.8, 0.5


class Census(NamedTuple):
    """Every queue in a set of days."""

    heads: Ints
    queues: list[Queue]
    daily_h: Floats
    """By head and day."""
    vehicles: Ints


def take_census(congestion: Congestion, days: int, vehicles: Ints, scale: float = 1) -> Census:
    """Find all heads, and scale their delay to allow for a change in the fleet's size."""
    heads = greedy(Problem(congestion.cover(), np.ones(len(vehicles)), _MOST_HEADS, np.inf))
    queues = congestion.queues(heads)
    return Census(heads, queues, congestion.daily_delay_h(queues, days) * scale, vehicles)


def at_site(network: Network, census: Census, edge: int) -> Bools:
    """The heads that stand for an edge: itself, and any within 100 m in the same queue."""
    close = _distance_m(network, census.heads, edge) <= SAME_PLACE_M
    onward = network.turns.target[slice(*network.turns.start[edge : edge + 2])]
    feeds = np.isin(census.heads, network.turns.source[network.turns.target == edge])
    holds = np.array([edge in queue.members for queue in census.queues], np.bool_)
    return np.asarray((census.heads == edge) | (close & (holds | feeds | np.isin(census.heads, onward))))


def judge_change(network: Network, before: Census, after: Census, edge: int, radius_m: float) -> dict[str, Any]:
    """The delay at and around an edge, before and after, and the verdict."""
    own, nearby, by_head = [], [], np.zeros(len(network))
    for census, sign in ((before, -1), (after, 1)):
        here = at_site(network, census, edge)
        around = ~here & (_distance_m(network, census.heads, edge) <= radius_m)
        own.append(census.daily_h[here].sum(axis=0))
        nearby.append(census.daily_h[around].sum(axis=0))
        by_head[census.heads[around]] += sign * census.daily_h[around].mean(axis=1)
    was, now = float(own[0].mean()), float(own[1].mean())
    low, high = _difference_interval(*own)
    if not before.vehicles[edge] or not after.vehicles[edge]:
        verdict = "unobserved"
    elif abs(now - was) <= _CHANGED * was:
        verdict = "unchanged"
    elif low is not None and high is not None and low <= 0 <= high:
        verdict = "unclear"
    elif now > was:
        verdict = "worse" if was > (1 - _GONE) * now else "new"
    elif nearby[1].mean() - nearby[0].mean() >= _ABSORBED * (was - now):
        verdict = "moved"
    else:
        verdict = "fixed" if was - now >= _GONE * was else "eased"
    return {
        "verdict": verdict,
        "before_h_per_day": round(was, 3),
        "after_h_per_day": round(now, 3),
        "change_low": low,
        "change_high": high,
        "nearby_before_h_per_day": round(float(nearby[0].mean()), 3),
        "nearby_after_h_per_day": round(float(nearby[1].mean()), 3),
        "moved_to": network.edge_id[by_head.argmax()] if verdict == "moved" else None,
        "vehicles_before": int(before.vehicles[edge]),
        "vehicles_after": int(after.vehicles[edge]),
    }


def _distance_m(network: Network, edges: Ints, edge: int) -> Floats:
    return np.asarray(np.abs(network.end_place[edges] - network.end_place[edge]))


def _difference_interval(before: Floats, after: Floats) -> tuple[float | None, float | None]:
    """Welch's 95% interval for the change in the daily mean. It needs two days on each side."""
    sizes = np.array([len(before), len(after)])
    if sizes.min() < 2:
        return None, None
    variances = np.array([before.var(ddof=1), after.var(ddof=1)]) / sizes + 1e-18
    freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    change, margin = after.mean() - before.mean(), stats.t.ppf(0.975, freedom) * np.sqrt(variances.sum())
    return round(float(change - margin), 3), round(float(change + margin), 3)
