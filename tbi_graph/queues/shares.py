"""How much of the network's delay some queues hold, and where the rest is."""

from typing import Annotated, NotRequired, TypedDict

import numpy as np

from tbi_graph.arrays import Bools
from tbi_graph.queues.evidence import Evidence
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.totals import NO_QUEUE


class DelayShares(TypedDict):
    """The network's delay, in parts that add up to it. All are in vehicle-hours a day."""

    listed: float
    """In the result's own queues."""
    other_queues: float
    held_back: float
    """In the queues that the evidence does not support."""
    ordinary: float
    """Outside any queue, and no more than at a quiet time: waits at signals, and roads that are always slow."""
    scattered: float
    """Outside any queue, but more than at a quiet time."""


class NetworkDelay(TypedDict):
    """How much was lost in all, and where."""

    network_delay_h_per_day: NotRequired[
        Annotated[float, "All the time lost against free flow in the period, in a queue or not, for one full day"]
    ]
    delay_account: NotRequired[
        Annotated[DelayShares, "Its parts: `listed`, `other_queues`, `held_back`, `ordinary` and `scattered`"]
    ]


def network_delay(model: QueueModel, evidence: Evidence, is_listed: Bools) -> NetworkDelay:
    """Account for all of a model's delay. `is_listed` marks a result's own cells, by jammed edge and window."""
    account = model.account
    is_other = evidence.supported_cells() & ~is_listed
    is_queued = is_listed | (evidence.owner != NO_QUEUE)
    outside_s = max(account.lost_s.sum() - model.delay_s[is_queued].sum(), 0)
    extra_outside_s = account.extra_s.sum() - model.pooled.table("extra_s", model.jammed)[is_queued].sum()
    scattered_s = float(np.clip(extra_outside_s, 0, outside_s))
    return {
        "network_delay_h_per_day": account.h_per_day(account.lost_s),
        "delay_account": {
            "listed": account.h_per_day(model.delay_s[is_listed]),
            "other_queues": account.h_per_day(model.delay_s[is_other]),
            "held_back": account.h_per_day(model.delay_s[is_queued & ~is_listed & ~is_other]),
            "ordinary": account.h_per_day(outside_s - scattered_s),
            "scattered": account.h_per_day(scattered_s),
        },
    }
