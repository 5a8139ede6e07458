"""The next queue that a bottleneck's traffic runs into, so that a repair may only move its delay there."""

import numpy as np
from scipy import sparse

from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE, Congestion, Queue
from tbi_graph.arrays import Floats

_LOOK_AHEAD_S = 180.0
_MOST_STEPS_AHEAD = 60
_LEAST_JOINING_SHARE = 0.5
_LEAST_NEXT_DELAY_SHARE = 0.25
_STRAIGHTNESS_DEGREES = 15
_SIDE_TURN_WEIGHT = 0.15
"""A side turn's traffic over that which goes straight on. Of San Francisco's cabs, they take 12% and 79%."""


def next_queues(congestion: Congestion, queues: list[Queue], wanted: int) -> list[int | None]:
    """For the first so many queues, return the head of another that half of its traffic meets within three minutes.

    That queue must stand at the same time, and have a quarter of this one's delay.
    """
    network = congestion.network
    moves = _moves(congestion)
    free_s = network.length_m * congestion.baseline.free_pace
    owner = congestion.owners(queues)
    owned = owner != NO_QUEUE
    delay_s = np.bincount(owner[owned], congestion.delay_s[owned], len(queues))
    found: list[int | None] = []
    for number, queue in enumerate(queues[:wanted]):
        meanwhile = np.sort(owner[:, queue.length_m > 0], axis=1)
        usual_owner = meanwhile[:, meanwhile.shape[1] // 2] if meanwhile.size else np.full(len(owner), NO_QUEUE)
        matters = (usual_owner != NO_QUEUE) & (usual_owner != number)
        matters &= delay_s[usual_owner] >= _LEAST_NEXT_DELAY_SHARE * delay_s[number]
        queue_at = dict(zip(congestion.jammed[matters].tolist(), usual_owner[matters].tolist(), strict=True))
        joining = _shares_joining(moves, free_s, queue.head, queue_at)
        most = max(joining, key=joining.__getitem__, default=None)
        found.append(queues[most].head if most is not None and joining[most] >= _LEAST_JOINING_SHARE else None)
    return found


def _shares_joining(moves: sparse.csr_array, free_s: Floats, head: int, queue_at: dict[int, int]) -> dict[int, float]:
    """Follow the traffic from a head, and return the share that first meets each queue. `queue_at` is by edge."""
    joining: dict[int, float] = {}
    on_the_way = [(head, 1.0, 0.0)]
    for _ in range(_MOST_STEPS_AHEAD):
        arrivals: dict[int, tuple[float, float]] = {}
        for edge, share, driven_s in on_the_way:
            own = slice(moves.indptr[edge], moves.indptr[edge + 1])
            for target, turning in zip(moves.indices[own].tolist(), moves.data[own].tolist(), strict=True):
                so_far, _ = arrivals.get(target, (0.0, 0.0))
                arrivals[target] = (so_far + share * turning, driven_s + free_s[target])
        on_the_way = []
        for edge, (share, driven_s) in arrivals.items():
            if edge in queue_at:
                joining[queue_at[edge]] = joining.get(queue_at[edge], 0.0) + share
            elif driven_s < _LOOK_AHEAD_S and share > 0.01:
                on_the_way.append((edge, share, driven_s))
    return joining


def _moves(congestion: Congestion) -> sparse.csr_array:
    """Return the share of each edge's traffic that takes each turn. A feed's is taken to go mostly straight on."""
    links = congestion.links
    if congestion.interval_s is None:
        return congestion.by_turn(links.share)
    bearing = congestion.network.end_bearing
    source = np.repeat(np.arange(len(bearing)), np.diff(links.start))
    weight = np.exp(-abs((bearing[links.target] - bearing[source] + 180) % 360 - 180) / _STRAIGHTNESS_DEGREES)
    weight = np.maximum(weight, _SIDE_TURN_WEIGHT)
    return congestion.by_turn(weight / np.bincount(source, weight, len(bearing))[source])
