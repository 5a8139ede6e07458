"""How much of the network's delay some queues hold, and where the rest is."""

import numpy as np

from tbi_graph.arrays import Bools
from tbi_graph.queues.evidence import Evidence
from tbi_graph.queues.fields import NetworkDelay
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.totals import NO_QUEUE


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
