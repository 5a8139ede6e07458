"""A queue through time and space: the speeds along the longest approach to its head."""

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import SpeedDiagram
from tbi_graph.arrays import moving_sum, ratio
from tbi_graph.queues.members import Queue
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.states import smoothing_reach
from tbi_graph.traffic.cells import ROUNDING_S

_LEAD_IN_M = 150.0
"""How much free road is shown upstream of the queue."""


def speed_diagram(model: QueueModel, queue: Queue) -> SpeedDiagram:
    """Return the smoothed speed in each window, on a queue's longest branch and on the busiest edge after its head."""
    approach = _lead_in(model, queue.trunk) + queue.trunk
    edges = np.array(approach + _busiest_exit(model, queue.head))

    reach = smoothing_reach(model.parameters, model.windows)
    seconds = moving_sum(model.pooled.table("seconds", edges), reach)
    metres = moving_sum(model.pooled.table("metres", edges), reach)
    speed_kmh = (3.6 * ratio(metres.clip(0), seconds)).round(1)
    return {
        "edge_ids": model.network.edge_id[edges].tolist(),
        "head": len(approach) - 1,
        "length_m": np.maximum(model.extent_m[edges], 1).round().tolist(),
        "free_kmh": (3.6 / model.account.baseline.free_pace[edges]).round(1).tolist(),
        "window_s": model.windows.window_s,
        "speed_kmh": np.ma.masked_array(speed_kmh, seconds <= ROUNDING_S).tolist(),
        "queue_m": queue.length_m.round().tolist(),
    }


def _lead_in(model: QueueModel, trunk: list[int]) -> list[int]:
    """Return some road that leads to the first of some edges, by the busiest turns, from upstream to downstream."""
    turns = model.turns
    chain = [trunk[0]]
    length_m = 0.0
    while length_m < _LEAD_IN_M:
        into = np.flatnonzero(turns.target == chain[-1])
        feeders = np.searchsorted(turns.start, into, side="right") - 1
        vehicles = turns.share[into] * model.pooled.table("new_samples", feeders).sum(axis=1)
        unused = [edge for edge in feeders[np.argsort(-vehicles)].tolist() if edge not in chain + trunk]
        if not unused:
            break
        chain.append(unused[0])
        length_m += model.extent_m[unused[0]] + 1
    return chain[:0:-1]


def _busiest_exit(model: QueueModel, head: int) -> list[int]:
    """Return the edge that most vehicles drove onto from the head, in a list that is empty if none did."""
    turns = model.turns
    own = turns.leaving(head)
    exits = turns.target[own]
    samples = model.pooled.table("new_samples", exits).sum(axis=1)  # a feed's shares may be alike
    return list(exits[np.lexsort((-samples, -turns.share[own]))[:1]].tolist())
