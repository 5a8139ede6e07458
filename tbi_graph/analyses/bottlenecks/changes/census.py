"""Did a fix work, or did the queue only move? Compare the queues of two sets of days."""

from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import stats

from tbi_graph.analyses.bottlenecks.fields import ChangeRow, Verdict
from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.network.model import Network
from tbi_graph.queues.evidence import Evidence
from tbi_graph.queues.members import Queue
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.totals import NO_QUEUE
from tbi_graph.runs.wording.places import place_of
from tbi_graph.traffic.coverage import FULL_SHARE

_SAME_PLACE_M = 100.0
_MOST_HEADS = 1000
_LEAST_SEEN = 0.5
"""A day counts for a queue if it has this share of the readings of its best day."""
_CHANGED_SHARE = 0.2
_GONE_SHARE = 0.8
_MOVED_SHARE = 0.5
"""A queue has moved if those nearby gained this share of what it lost."""


class DayMix(NamedTuple):
    """The share of each kind of day. Both sides are averaged by the same, however many of each they have."""

    share_of_kind: dict[str, float]

    @classmethod
    def of(cls, kinds: list[str]) -> "DayMix":
        """Return the mix of some days."""
        return cls({kind: count / len(kinds) for kind, count in Counter(kinds).items()})

    def weights(self, kinds: list[str], is_known: Bools) -> Floats:
        """Return the weight of each day (columns) in a mean over those that are known. Each row adds up to 1."""
        weights = np.zeros(is_known.shape)
        for kind, share in self.share_of_kind.items():
            own = is_known & (np.array(kinds) == kind)
            weights += ratio(share * own, own.sum(axis=-1, keepdims=True))
        return ratio(weights, weights.sum(axis=-1, keepdims=True))


class Census(NamedTuple):
    """Every queue in a set of days, the worst first."""

    heads: Ints
    queues: list[Queue]
    daily_h: Floats
    """Delay, by head and day. It is NaN for a day on which a feed was silent there."""
    kinds: list[str]
    """Of each day."""
    mix: DayMix
    observations: Ints
    """For each edge of the network. One that is not compared has none."""
    are_vehicles: bool
    """Whether those are vehicles, and not a feed's readings."""

    @property
    def mean_h(self) -> Floats:
        """A day's delay behind each head."""
        return np.asarray(np.nansum(self.daily_h * self.mix.weights(self.kinds, ~np.isnan(self.daily_h)), axis=1))

    def vehicles_on(self, edge: int) -> int | None:
        """Return the probe vehicles on an edge, if there are any to count."""
        return int(self.observations[edge]) if self.are_vehicles else None


class _Site(NamedTuple):
    """The delay at and around one edge, in one set of days."""

    mean_h: float
    """A day's delay in its own queue."""
    variance: float
    """Of that mean."""
    days: int
    nearby_h: Floats
    """The daily mean behind each other head nearby, by edge."""


def heads_to_count(own: Evidence, other: Evidence) -> Ints:
    """Return one side's heads that either side supports, so that a queue just under the bar has not vanished."""
    supported = np.append(own.supported_heads(), other.supported_heads())
    return np.asarray(own.heads[np.isin(own.heads, supported)][:_MOST_HEADS])


def take_census(
    model: QueueModel, heads: Ints, observations: Ints, kinds: list[str], mix: DayMix, fleet_growth: float = 1
) -> Census:
    """Measure the queues of some heads, on the edges that have observations.

    Delay is divided by `fleet_growth`, to allow for a change in the fleet.
    """
    account = model.account
    queues = model.queues(heads)
    owner = np.where(observations[model.jammed, None] > 0, model.owners(queues), NO_QUEUE)
    lost_h = account.hours(model.totals(owner, len(queues)).lost_s)
    seen = np.reshape([account.shares_seen(queue.members, queue.queued) for queue in queues], lost_h.shape)
    seen[seen < _LEAST_SEEN * seen.max(axis=1, keepdims=True)] = 0
    shares = account.day_shares
    is_comparable = shares >= FULL_SHARE * shares.max()  # a queue is not spread evenly over the part that a day lacks
    daily_h = ratio(lost_h, seen, np.nan)[:, is_comparable] / fleet_growth
    own_kinds = list(compress(kinds, is_comparable))
    return Census(heads, queues, daily_h, own_kinds, mix, observations, are_vehicles=not account.is_of_readings)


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


def sites_to_judge(network: Network, before: Census, after: Census, k: int) -> list[int]:
    """Return the worst k heads of before, and then the other heads of after that would have ranked among them."""
    sites: list[int] = before.heads[:k].tolist()
    least_h = before.mean_h[:k].min() if len(sites) == k else 0
    is_new = after.mean_h > least_h
    for edge in sites:
        is_new &= ~_stands_for(network, after, edge)
    return [*sites, *after.heads[is_new][:k].tolist()]


def judge_change(network: Network, before: Census, after: Census, edge: int, radius_m: float) -> ChangeRow:
    """Return the delay at and around an edge, before and after, and the verdict."""
    own_queues = [
        queue for side in (before, after) for queue in compress(side.queues, _stands_for(network, side, edge))
    ]
    roads = np.concatenate([[edge], *(queue.members for queue in own_queues)])
    was = _site(network, before, edge, radius_m, roads)
    now = _site(network, after, edge, radius_m, roads)
    interval = _change_interval(was, now)
    verdict = _verdict(was, now, interval)
    grew_most = (now.nearby_h - was.nearby_h).argmax()
    return {
        **place_of(network, edge),
        "verdict": verdict,
        "before_h_per_day": round(was.mean_h, 3),
        "after_h_per_day": round(now.mean_h, 3),
        "change_low": interval[0] if interval else None,
        "change_high": interval[1] if interval else None,
        "nearby_before_h_per_day": round(float(was.nearby_h.sum()), 3),
        "nearby_after_h_per_day": round(float(now.nearby_h.sum()), 3),
        "moved_to": network.edge_id[grew_most] if verdict == "moved" else None,
        "vehicles_before": before.vehicles_on(edge),
        "vehicles_after": after.vehicles_on(edge),
    }


def unobserved_change(network: Network, before: Census, after: Census, edge: int) -> ChangeRow:
    """Return the row of an edge that was not observed on both sides. It has the delay of a side that did observe it."""
    before_h, after_h = (
        round(_site(network, census, edge, 0, np.array([edge])).mean_h, 3) if census.observations[edge] else None
        for census in (before, after)
    )
    return {
        **place_of(network, edge),
        "verdict": "unobserved",
        "before_h_per_day": before_h,
        "after_h_per_day": after_h,
        "change_low": None,
        "change_high": None,
        "nearby_before_h_per_day": None,
        "nearby_after_h_per_day": None,
        "moved_to": None,
        "vehicles_before": before.vehicles_on(edge),
        "vehicles_after": after.vehicles_on(edge),
    }


def _verdict(was: _Site, now: _Site, interval: tuple[float, float] | None) -> Verdict:
    was_h = was.mean_h
    now_h = now.mean_h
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


def _site(network: Network, census: Census, edge: int, radius_m: float, roads: Ints) -> _Site:
    """Measure an edge's queue. Another is nearby if it is within the radius, or reaches any of `roads`."""
    here = _stands_for(network, census, edge)
    around = ~here & ((_distance_m(network, census.heads, edge) <= radius_m) | _reaches(census, roads))
    nearby_h = np.zeros(len(network))
    nearby_h[census.heads[around]] = census.mean_h[around]
    daily_h = census.daily_h[here].sum(axis=0)
    is_known = ~np.isnan(daily_h)
    weights = census.mix.weights(census.kinds, is_known)
    variance = 0.0
    for kind in set(census.kinds):
        own = is_known & (np.array(census.kinds) == kind)
        spread_h = daily_h[own if own.sum() > 1 else is_known]
        variance += float((weights[own] ** 2).sum() * spread_h.var(ddof=1)) if len(spread_h) > 1 else 0
    return _Site(float(census.mean_h[here].sum()), variance, int(is_known.sum()), nearby_h)


def _reaches(census: Census, edges: Ints) -> Bools:
    """Mark the heads whose queues reach any of some edges."""
    return np.array([np.isin(edges, queue.members).any() for queue in census.queues], np.bool_)


def _stands_for(network: Network, census: Census, edge: int) -> Bools:
    """Mark the heads that stand for an edge: itself, and any within 100 m that is in the same queue or next to it."""
    turns = network.turns
    adjacent_edges = np.append(turns.target[turns.source == edge], turns.source[turns.target == edge])
    adjacent = np.isin(census.heads, adjacent_edges)
    close = _distance_m(network, census.heads, edge) <= _SAME_PLACE_M
    return np.asarray((census.heads == edge) | (close & (_reaches(census, np.array([edge])) | adjacent)))


def _distance_m(network: Network, edges: Ints, edge: int) -> Floats:
    """Return the straight distance from the end of one edge to the ends of others."""
    return np.asarray(np.abs(network.end_place[edges] - network.end_place[edge]))


def _change_interval(before: _Site, after: _Site) -> tuple[float, float] | None:
    """Return Welch's 95% interval for the change in the daily mean, or None without two days on each side."""
    days = np.array([before.days, after.days])
    if days.min() < 2:
        return None
    variances_of_mean = np.array([before.variance, after.variance]) + 1e-18
    degrees_of_freedom = variances_of_mean.sum() ** 2 / (variances_of_mean**2 / (days - 1)).sum()
    margin = stats.t.ppf(0.975, degrees_of_freedom) * np.sqrt(variances_of_mean.sum())
    change = after.mean_h - before.mean_h
    return round(float(change - margin), 3), round(float(change + margin), 3)
