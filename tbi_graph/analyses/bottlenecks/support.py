"""Which queues the evidence supports. The others are held back: their delay counts for nothing in the selection."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.cover import Cover
from tbi_graph.analyses.bottlenecks.problem import Problem
from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE, Congestion
from tbi_graph.analyses.bottlenecks.selection import greedy
from tbi_graph.arrays import Floats, Ints

FEWEST_HELD_UP = 5
_FEWEST_DAYS_TO_RECUR = 3
"""Among so many days or more, a queue must be seen on two."""
_LEAST_EXTRA_S = 30.0
"""What a held-up vehicle must lose beyond the road's quiet time. Less is one more red light, or an error of timing."""
_LEAST_DAILY_DELAY_S = 60.0
_LEAST_OWN_SHARE = 0.25
"""Of the delay behind a head, the share that no worse head accounts for."""
_MINOR_SHARE = 0.01
_FEWEST_HELD_UP_IF_MINOR = 30
"""A large queue now and then blocks a side street. So one with under a hundredth of its delay needs more vehicles."""

_REASONS = (
    f"held up fewer than {FEWEST_HELD_UP} vehicles",
    "showed on one day alone",
    "cost next to no time",
    "held up few vehicles beside far worse queues",
)
_SUPPORTED = -1
_SPLINTER = -2
"""No row at all, but the fringe of a worse head's queue."""


class Support(NamedTuple):
    """Every queue of a cover, the worst first, and the verdict on each."""

    cover: Cover
    """In which the delay of the unsupported queues is worth nothing."""
    heads: Ints
    reason: Ints

    def supported_heads(self) -> Ints:
        """Return the heads whose queues may be listed."""
        return np.asarray(self.heads[self.reason == _SUPPORTED])

    def held_back(self, k: int) -> dict[str, int]:
        """Count the queues that would have been among the first k, by the reason why they are not."""
        verdicts = self.reason[self.reason != _SPLINTER][:k]
        return dict(Counter(_REASONS[reason] for reason in verdicts if reason != _SUPPORTED).most_common())


class _Evidence(NamedTuple):
    """What speaks for each queue, in the cells that it owns."""

    held_up: Ints
    """Vehicles. One may be held up on many edges, so each day counts those of the edge that held up most."""
    days: Ints
    """The days on which it held up any."""
    lost_s: Floats
    extra_s: Floats
    """The time that its vehicles took beyond free flow, and beyond the quiet pace."""


def weigh_support(congestion: Congestion, cover: Cover) -> Support:
    """Share all delay out among the heads, as the greedy choice does, and judge each head by its own share."""
    edges = len(congestion.network)
    heads = greedy(Problem(cover, np.ones(edges), edges, np.inf))
    owner = np.full(len(cover.weight), NO_QUEUE)
    for number in reversed(range(len(heads))):
        owner[cover.of(heads[number])] = number

    evidence = _evidence(congestion, owner.reshape(-1, congestion.windows.total), len(heads))
    own_delay = np.bincount(owner[owner != NO_QUEUE], cover.weight[owner != NO_QUEUE], len(heads))
    whole_delay = np.array([cover.weight[cover.of(head)].sum() for head in heads])
    may_recur = round(congestion.day_shares.sum()) >= _FEWEST_DAYS_TO_RECUR
    is_slight = evidence.extra_s < _LEAST_EXTRA_S * evidence.held_up
    is_slight |= congestion.per_day(evidence.lost_s) < _LEAST_DAILY_DELAY_S
    is_minor = own_delay < _MINOR_SHARE * own_delay.max(initial=0)
    failures = [
        evidence.held_up < FEWEST_HELD_UP,
        may_recur & (evidence.days < 2),
        is_slight,
        is_minor & (evidence.held_up < _FEWEST_HELD_UP_IF_MINOR),
    ]
    reason = np.select(failures, list(range(len(_REASONS))), _SUPPORTED)
    reason[own_delay < _LEAST_OWN_SHARE * whole_delay] = _SPLINTER
    is_supported = np.append(reason == _SUPPORTED, False)[owner]
    return Support(cover._replace(weight=cover.weight * is_supported), heads, reason)


def _evidence(congestion: Congestion, owner: Ints, queues: int) -> _Evidence:
    """Sum up each queue's cells. `owner` is by jammed edge and window. A day drawn twice brings no new vehicles."""
    days = len(congestion.day_weights)
    position, cells = congestion.cells.on(congestion.jammed)
    window = cells["window"]
    queue = owner[position, window]
    weight = congestion.day_weights[cells["day"]]
    joins_queue = (window == 0) | (owner[position, window - 1] != queue)
    newly_held_up = np.where(joins_queue, cells["slow_samples"], cells["new_slow_samples"])
    counted = (queue != NO_QUEUE) & (weight > 0)

    queue_day = queue[counted] * days + cells["day"][counted]
    groups, group = np.unique(queue_day * len(owner) + position[counted], return_inverse=True)
    held_up = np.zeros(queues * days, np.int64)
    np.maximum.at(held_up, groups // max(len(owner), 1), np.bincount(group, newly_held_up[counted]).astype(np.int64))
    held_up_by_day = held_up.reshape(queues, days)
    extra_s = cells["seconds"] - congestion.baseline.quiet_pace[cells["edge"]] * cells["metres"]
    return _Evidence(
        held_up=held_up_by_day.sum(axis=1),
        days=np.count_nonzero(held_up_by_day, axis=1),
        lost_s=np.bincount(queue[counted], (weight * cells["lost_s"])[counted], queues).astype(np.float64),
        extra_s=np.bincount(queue[counted], (weight * extra_s)[counted], queues).astype(np.float64),
    )
