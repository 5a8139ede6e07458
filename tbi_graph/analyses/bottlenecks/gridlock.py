"""Vehicles that stood in a queue for so long that they were taken for parked."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE, Congestion, Queue
from tbi_graph.arrays import Ints
from tbi_graph.traffic.halts import Parkings

_MOST_TIMES_USUAL_WAIT = 5
_EDGES_AHEAD = 2
_LEAST_OVERLAP = 0.5
_LEAST_TURN_SHARE = 0.1


def queues_stood_in(parkings: Parkings, congestion: Congestion, queues: list[Queue], edges: Ints, owner: Ints) -> Ints:
    """Return the number of the queue that each stay was part of, or `NO_QUEUE` if the vehicle was truly parked.

    `owner` has the queue that holds each of the sorted `edges` in each window. A stay is part of a queue that stood
    at it or just ahead of it for half of its time, if others waited long there too. It then carries that queue on to
    the vehicles behind it, since a gridlock lets no probe through to show it.
    """
    owner_on = dict(zip(edges.tolist(), owner.copy(), strict=True))
    usual_wait_s = cache(lambda number: congestion.wait_s(queues[number]))
    windows = congestion.windows
    found = np.full(len(parkings.edge), NO_QUEUE)
    for stay in np.argsort(parkings.start_s).tolist():
        edge = int(parkings.edge[stay])
        during = slice(
            max(int(parkings.start_s[stay] // windows.window_s), 0), int(parkings.end_s[stay] // windows.window_s) + 1
        )
        near = [owner_on[other][during] for other in _at_and_ahead(congestion, edge) if other in owner_on]
        number = _usual_owner(np.array(near)) if near and not congestion.surroundings.at_terminal[edge] else NO_QUEUE
        if number == NO_QUEUE:
            continue
        if parkings.end_s[stay] - parkings.start_s[stay] <= _MOST_TIMES_USUAL_WAIT * usual_wait_s(number):
            found[stay] = number
            owner_on.setdefault(edge, np.full(windows.total, NO_QUEUE))[during] = number
    return found


def _at_and_ahead(congestion: Congestion, edge: int, turns: int = _EDGES_AHEAD) -> Iterator[int]:
    """Yield an edge, and those that its traffic reaches within so many turns."""
    yield edge
    links = congestion.links
    for link in range(links.start[edge], links.start[edge + 1]):
        if turns and links.share[link] >= _LEAST_TURN_SHARE:
            yield from _at_and_ahead(congestion, int(links.target[link]), turns - 1)


def _usual_owner(owner: Ints) -> int:
    """Return the queue that holds one of some edges (rows) in most windows, or `NO_QUEUE` if none does in half."""
    numbers = np.unique(owner[owner != NO_QUEUE])
    shares = [(owner == number).any(axis=0).mean() for number in numbers]
    return int(numbers[np.argmax(shares)]) if max(shares, default=0) >= _LEAST_OVERLAP else NO_QUEUE
