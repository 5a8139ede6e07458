"""Which queues the evidence supports. The others are held back: their delay counts for nothing in the selection."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.cover import Cover
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE, Congestion, QueueTotals
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.arrays import Bools, Floats, Ints, kernel, ranges
from tbi_graph.traffic.gaps import fewest_days
from tbi_graph.traffic.periods import QUARTER_S

FEWEST_HELD_UP = 5
_FEWEST_DAYS_TO_RECUR = 3
"""Among so many days or more, a queue must be seen on two."""
_LEAST_EXTRA_S = 30.0
"""What a held-up vehicle must lose beyond the road's quiet time. Less is one more red light, or an error of timing."""
_LEAST_EXTRA_IF_MANY_S = 15.0
_MANY_HELD_UP = 30
"""Among so many vehicles, chance evens out. An error in timing their service stops does not."""
_MOST_STOP_SHARE = 0.25
_LEAST_SHARE_IF_MILD = 0.05
"""The lower loss is enough only for a queue with this share of the worst one's delay."""
_LEAST_DAILY_DELAY_S = 60.0
_LEAST_OWN_SHARE = 0.25
"""Of the delay behind a head, the share that no worse head accounts for."""
_LEAKED_SHARE = 0.05
"""GPS error puts up to this share of a queue's delay on the edge just beyond its head."""
_MOST_TERMINAL_SHARE = 0.75
"""Vehicles crawl as they pull in and out of a terminal. A real queue there reaches well back along the road."""
_MINOR_SHARE = 0.01
_TIMES_MORE_IF_MINOR = 6
"""A large queue now and then blocks a side street. So one with under a hundredth of its delay needs more vehicles."""

_SUPPORTED = -1
_SPLINTER = -2
"""No row at all, but the fringe of a worse head's queue."""


class Support(NamedTuple):
    """Every queue of a cover, the worst first, and the verdict on each."""

    cover: Cover
    """In which the delay of the unsupported queues is worth nothing."""
    heads: Ints
    reason: Ints
    reason_words: list[str]

    def supported_heads(self) -> Ints:
        """Return the heads whose queues may be listed."""
        return np.asarray(self.heads[self.reason == _SUPPORTED])

    def why_held_back(self, edge: int) -> str | None:
        """Say what is wrong with an edge's queue, if it is a head that is held back."""
        verdicts = self.reason[(self.heads == edge) & (self.reason >= 0)]
        return self.reason_words[verdicts[0]] if len(verdicts) else None

    def worst_held_back(self) -> int:
        """Return the head of the costliest queue that is held back. There must be one."""
        return int(self.heads[self.reason >= 0][0])

    def held_back(self, k: int) -> dict[str, int]:
        """Count the queues that would have been among the first k, by the reason why they are not."""
        verdicts = self.reason[self.reason != _SPLINTER][:k]
        return dict(Counter(self.reason_words[reason] for reason in verdicts if reason != _SUPPORTED).most_common())


def weigh_support(congestion: Congestion, cover: Cover) -> Support:
    """Share all delay out among the heads, as the greedy choice does, and judge each head by its own share."""
    edges = len(congestion.network)
    heads = greedy(Problem(cover, np.ones(edges), edges, np.inf))
    owner = _first_to_cover(cover, heads)

    totals = congestion.totals(owner.reshape(-1, congestion.windows.total), len(heads))
    weights = congestion.day_weights
    held_up = totals.held_up @ (weights > 0)  # a day that is drawn twice brings no new vehicles
    days_seen = (totals.held_up > 0) @ (weights > 0).astype(np.int64)
    fewest_held_up = _fewest_held_up(congestion)
    own_delay = np.bincount(owner[owner != NO_QUEUE], cover.weight[owner != NO_QUEUE], len(heads)).astype(np.float64)
    whole_delay = cover.sizes()[heads]
    may_recur = round(congestion.day_shares.sum()) >= _FEWEST_DAYS_TO_RECUR

    def delay_on(marked: Bools) -> Floats:
        items = np.repeat(marked[congestion.jammed], congestion.windows.total) & (owner != NO_QUEUE)
        return np.bincount(owner[items], cover.weight[items], len(heads)).astype(np.float64)

    evens_out = (held_up >= _MANY_HELD_UP) & (delay_on(congestion.surroundings.at_stop) <= _MOST_STOP_SHARE * own_delay)
    evens_out &= own_delay >= _LEAST_SHARE_IF_MILD * own_delay.max(initial=0)
    is_slight = totals.extra_s @ weights < np.where(evens_out, _LEAST_EXTRA_IF_MANY_S, _LEAST_EXTRA_S) * held_up
    is_slight |= congestion.per_day(totals.lost_s @ weights) < _LEAST_DAILY_DELAY_S
    is_minor = own_delay < _MINOR_SHARE * own_delay.max(initial=0)
    failures = [
        held_up < fewest_held_up,
        may_recur & (days_seen < 2),
        is_slight,
        is_minor & (held_up < _TIMES_MORE_IF_MINOR * fewest_held_up),
        delay_on(congestion.surroundings.at_terminal) > _MOST_TERMINAL_SHARE * own_delay,
        _has_too_few_days(congestion, totals),
    ]
    reason = np.select(failures, list(range(len(failures))), _SUPPORTED)
    reason[own_delay < _LEAST_OWN_SHARE * whole_delay] = _SPLINTER
    reason[own_delay < _LEAKED_SHARE * _worst_delay_before(congestion, heads, own_delay, owner)] = _SPLINTER
    is_supported = np.append(reason == _SUPPORTED, False)[owner]
    return Support(cover._replace(weight=cover.weight * is_supported), heads, reason, _reasons(congestion))


def _has_too_few_days(congestion: Congestion, totals: QueueTotals) -> Bools:
    """Mark the queues whose few days of readings cannot stand for all the days. A fleet's are judged by vehicles."""
    days_read = (totals.extra_s != 0) @ congestion.day_weights
    fewest = fewest_days(congestion.day_shares)
    return np.asarray((days_read < fewest) & (congestion.interval_s is not None))


@kernel
def _first_to_cover(cover: Cover, heads: Ints) -> Ints:
    """Return, for each item, the position of the first of some heads that covers it, or `NO_QUEUE`."""
    owner = np.full(len(cover.weight), NO_QUEUE)
    for number in range(len(heads) - 1, -1, -1):
        for item in cover.items[cover.start[heads[number]] : cover.start[heads[number] + 1]]:
            owner[item] = number
    return owner


def _worst_delay_before(congestion: Congestion, heads: Ints, own_delay: Floats, owner: Ints) -> Floats:
    """Return, for each queue, the most delay of any head that leads straight into one of its edges."""
    links = congestion.links
    turns = np.diff(links.start)[heads]
    by_edge = np.zeros(len(congestion.network))
    np.maximum.at(by_edge, links.target[ranges(links.start[heads], turns)], np.repeat(own_delay, turns))
    items = np.flatnonzero(owner != NO_QUEUE)
    by_queue = np.zeros(len(heads))
    np.maximum.at(by_queue, owner[items], by_edge[congestion.jammed[items // congestion.windows.total]])
    return by_queue


def _reasons(congestion: Congestion) -> list[str]:
    """Return the words for each way in which a queue can lack support."""
    if congestion.interval_s is None:
        too_few = f"held up fewer than {FEWEST_HELD_UP} vehicles"
        minor = "held up few vehicles beside far worse queues"
    else:
        too_few = f"had fewer than {_fewest_held_up(congestion)} slow readings"
        minor = "had few slow readings beside far worse queues"
    few_days = "had readings on too few of the days"
    return [too_few, "showed on one day alone", "cost next to no time", minor, "lay within a terminal", few_days]


def _fewest_held_up(congestion: Congestion) -> int:
    """Return the vehicles that a queue must hold up. From a feed it needs slow readings for a quarter of an hour."""
    if congestion.interval_s is None:
        return FEWEST_HELD_UP
    return min(max(QUARTER_S // congestion.interval_s, 2), FEWEST_HELD_UP)
