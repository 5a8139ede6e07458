"""A queue through time and space: the speeds along the main approach to its head."""

import numpy as np
from scipy.ndimage import convolve1d

from tbi_graph.analyses.bottlenecks.fields import SpeedDiagram
from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.arrays import Floats, ratio
from tbi_graph.traffic.diffusion import DiffusionModel

_LEAD_IN_M = 300.0
"""How much free road is shown upstream of the queue."""


def speed_diagram(congestion: Congestion, diffusion: DiffusionModel, free_pace: Floats, queue: Queue) -> SpeedDiagram:
    """Return the smoothed speed in each window, on a queue's approach and on the busiest edge after its head."""
    approach = _main_approach(congestion, diffusion, queue)
    edges = np.array(approach + _busiest_exit(diffusion, queue.head))

    span = np.ones(2 * congestion.smoothing.reach(congestion.windows) + 1)
    seconds = convolve1d(congestion.cells.pooled("seconds", edges), span, axis=1, mode="constant")
    metres = convolve1d(congestion.cells.pooled("metres", edges), span, axis=1, mode="constant")
    speed_kmh = (3.6 * ratio(metres, seconds)).round(1)
    return {
        "edge_ids": congestion.network.edge_id[edges].tolist(),
        "head": len(approach) - 1,
        "length_m": np.maximum(congestion.extent_m[edges], 1).round().tolist(),
        "free_kmh": (3.6 / free_pace[edges]).round(1).tolist(),
        "window_s": congestion.windows.window_s,
        "speed_kmh": np.ma.masked_array(speed_kmh, seconds <= 0).tolist(),
        "queue_m": queue.length_m.round().tolist(),
    }


def _main_approach(congestion: Congestion, diffusion: DiffusionModel, queue: Queue) -> list[int]:
    """Return the edges from upstream to the head: some free road, and then the queue's main branch."""
    windows_queued = dict(zip(queue.members.tolist(), queue.queued.sum(axis=1).tolist(), strict=True))
    chain = [queue.head]
    lead_in_m = 0.0
    while lead_in_m < _LEAD_IN_M:
        links = np.flatnonzero(diffusion.link_target == chain[-1])
        feeders = zip(diffusion.link_source[links].tolist(), diffusion.link_vehicles[links].tolist(), strict=True)
        # The feeder that brings most queued vehicles wins, or else the busiest.
        scored = [(windows_queued.get(edge, 0) * cars, cars, edge) for edge, cars in feeders if edge not in chain]
        if not scored:
            break
        _, _, feeder = max(scored)
        chain.append(feeder)
        if feeder not in windows_queued:
            lead_in_m += congestion.extent_m[feeder] + 1
    return chain[::-1]


def _busiest_exit(diffusion: DiffusionModel, head: int) -> list[int]:
    """Return the edge that most vehicles drove onto from the head, in a list that is empty if none did."""
    links = slice(diffusion.link_start[head], diffusion.link_start[head + 1])
    exits = diffusion.link_target[links]
    return [int(exits[diffusion.link_vehicles[links].argmax()])] if len(exits) else []
