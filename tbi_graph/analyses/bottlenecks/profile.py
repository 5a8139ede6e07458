"""A queue through time and space: speeds along the main approach to its head."""

from typing import Any

import numpy as np
from scipy.ndimage import convolve1d

from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.arrays import Ints, ratio
from tbi_graph.traffic.congestion import cell_totals
from tbi_graph.traffic.diffusion import DiffusionModel

_LEAD_IN_M = 300.0


def approach(congestion: Congestion, flows: DiffusionModel, head: int, queue: Queue) -> Ints:
    """Edges from upstream to the head: the queue's main branch, and some free road before it."""
    windows_queued = dict(zip(queue.members.tolist(), queue.queued.sum(axis=1).tolist(), strict=True))
    chain, lead_in_m = [head], 0.0
    while lead_in_m < _LEAD_IN_M:
        links = np.flatnonzero(flows.link_target == chain[-1])
        feeders = zip(flows.link_source[links].tolist(), flows.link_vehicles[links].tolist(), strict=True)
        ranked = [(windows_queued.get(edge, 0) * cars, cars, edge) for edge, cars in feeders if edge not in chain]
        if not ranked:
            break
        chain.append(max(ranked)[2])
        lead_in_m += 0 if chain[-1] in windows_queued else congestion.extent_m[chain[-1]] + 1
    return np.array(chain[::-1])


def speed_diagram(congestion: Congestion, flows: DiffusionModel, head: int, queue: Queue) -> dict[str, Any]:
    """The approach and the edge after the head, with each one's speed in each window: None if unobserved."""
    edges, onward = approach(congestion, flows, head, queue), slice(*flows.link_start[head : head + 2])
    head_at = len(edges) - 1
    if onward.start < onward.stop:
        edges = np.append(edges, flows.link_target[onward][flows.link_vehicles[onward].argmax()])
    windows, passages, network = congestion.windows, congestion.passages, congestion.network
    width = 2 * int(windows.smoothing_s / windows.window_s / 2) + 1
    seconds, metres, _ = convolve1d(cell_totals(passages, edges, windows), np.ones(width), axis=2, mode="constant")
    own = [slice(*passages.start[edge : edge + 2]) for edge in edges]
    free_ms = ratio(*np.array([(passages.driven_m[rows].sum(), passages.free_s[rows].sum()) for rows in own]).T)
    return {
        "edge_ids": network.edge_id[edges].tolist(),
        "head": head_at,
        "length_m": np.maximum(congestion.extent_m[edges], 1).round().tolist(),
        "free_kmh": (3.6 * np.where(free_ms > 0, free_ms, network.nominal_speed_ms[edges])).round(1).tolist(),
        "window_s": windows.window_s,
        "speed_kmh": np.ma.masked_array((3.6 * ratio(metres, seconds)).round(1), seconds <= 0).tolist(),
        "queue_m": queue.length_m.round().tolist(),
    }
