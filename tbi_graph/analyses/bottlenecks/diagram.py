"""A queue through time and space: the speeds along the longest approach to its head."""

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import SpeedDiagram
from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.arrays import moving_sum, ratio
from tbi_graph.traffic.congestion import ROUNDING_S

_LEAD_IN_M = 150.0
"""How much free road is shown upstream of the queue."""


def speed_diagram(congestion: Congestion, queue: Queue) -> SpeedDiagram:
    """Return the smoothed speed in each window, on a queue's longest branch and on the busiest edge after its head."""
    approach = _lead_in(congestion, queue.trunk) + queue.trunk
    edges = np.array(approach + _busiest_exit(congestion, queue.head))

    reach = congestion.smoothing(days=1).reach(congestion.windows)
    seconds = moving_sum(congestion.pooled.table("seconds", edges), reach)
    metres = moving_sum(congestion.pooled.table("metres", edges), reach)
    speed_kmh = (3.6 * ratio(metres.clip(0), seconds)).round(1)
    return {
        "edge_ids": congestion.network.edge_id[edges].tolist(),
        "head": len(approach) - 1,
        "length_m": np.maximum(congestion.extent_m[edges], 1).round().tolist(),
        "free_kmh": (3.6 / congestion.baseline.free_pace[edges]).round(1).tolist(),
        "window_s": congestion.windows.window_s,
        "speed_kmh": np.ma.masked_array(speed_kmh, seconds <= ROUNDING_S).tolist(),
        "queue_m": queue.length_m.round().tolist(),
    }


def _lead_in(congestion: Congestion, trunk: list[int]) -> list[int]:
    """Return some road that leads to the first of some edges, by the busiest turns, from upstream to downstream."""
    links = congestion.links
    chain = [trunk[0]]
    length_m = 0.0
    while length_m < _LEAD_IN_M:
        into = np.flatnonzero(links.target == chain[-1])
        feeders = np.searchsorted(links.start, into, side="right") - 1
        vehicles = links.share[into] * congestion.pooled.table("new_samples", feeders).sum(axis=1)
        unused = [edge for edge in feeders[np.argsort(-vehicles)].tolist() if edge not in chain + trunk]
        if not unused:
            break
        chain.append(unused[0])
        length_m += congestion.extent_m[unused[0]] + 1
    return chain[:0:-1]


def _busiest_exit(congestion: Congestion, head: int) -> list[int]:
    """Return the edge that most vehicles drove onto from the head, in a list that is empty if none did."""
    links = congestion.links
    own = slice(links.start[head], links.start[head + 1])
    exits = links.target[own]
    samples = congestion.pooled.table("new_samples", exits).sum(axis=1)  # a feed's shares are all alike
    return list(exits[np.lexsort((-samples, -links.share[own]))[:1]].tolist())
