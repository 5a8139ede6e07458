"""The hours that repairing a bottleneck would save.

A repair saves the time beyond a road's quiet time, and not beyond free flow: the signals stay. It also saves more
than the queue itself, since the queue takes time to clear, and slows the roads that lead into it. It saves
nothing for traffic that would only join another queue.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.gridlock import queues_stood_in
from tbi_graph.analyses.bottlenecks.luck import Luck
from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE, Congestion, Queue
from tbi_graph.analyses.bottlenecks.released import Arrivals
from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel, ratio
from tbi_graph.traffic.congestion import CONGESTED, ROUNDING_S
from tbi_graph.traffic.halts import Parkings
from tbi_graph.traffic.samples import SpeedSamples

_FRINGE_EDGES = 3
_LEAST_FEEDING_SHARE = 0.1


class Saving(NamedTuple):
    """What one repair would save, in seconds of the samples' own vehicles."""

    daily_s: Floats
    sampling_error_s: float
    """The standard error of its total that comes of which vehicles happened to be probes."""
    gridlock_s: float
    """The part of its total that vehicles stood for so long that they seemed parked."""

    def rests_on_gridlock(self) -> bool:
        """Say whether most of it is of vehicles that seemed parked."""
        return bool(self.gridlock_s > max(self.daily_s.sum() / 2, 0))


class Repair(NamedTuple):
    """What would come of repairing one bottleneck."""

    saving: Saving
    next_head: int | None
    """The head of another queue that its traffic would only join."""


class _Gains(NamedTuple):
    """What each trip through one queue would gain there if it went. The trips are sorted."""

    trip: Ints
    day: Ints
    seconds: Floats
    left_s: Floats
    """When it left the queue."""


class _Area(NamedTuple):
    """The edges in and around some queues. The arrays are by such an edge, and by window."""

    edges: Ints
    owner: Ints
    is_slowed: Bools
    is_clear: Bools
    """Where vehicles were seen to run as usual. A cell that is neither has no data."""
    feeder_start: Ints
    feeder: Ints
    """The edges that lead into edge e are at the positions `feeder[feeder_start[e]:feeder_start[e + 1]]`."""


def savings(
    congestion: Congestion,
    queues: list[Queue],
    wanted: int,
    samples: SpeedSamples,
    parkings: Parkings,
    luck: Luck | None,
) -> list[Saving]:
    """Share the time lost in and around some queues out among them. Where two overlap, the first has it.

    The result is for the first so many queues. A correction for `luck` rests on the vehicles that got through, so it
    does not apply to any that stood in a gridlock.
    """
    area = _area_around(congestion, queues)
    _grow(area, _FRINGE_EDGES)
    is_wanted = (area.owner != NO_QUEUE) & (area.owner < wanted)
    near = samples.take(samples.rows_on(area.edges[is_wanted.any(axis=1)]))
    duration_s = congestion.windows.total * congestion.windows.window_s
    start_s = near.start_s.clip(0, duration_s)
    end_s = near.end_s.clip(0, duration_s)
    window = (
        ((start_s + end_s) / 2 / congestion.windows.window_s).astype(np.int64).clip(0, congestion.windows.total - 1)
    )
    owner = area.owner[np.searchsorted(area.edges, near.edge), window]
    share_in_period = ratio(end_s - start_s, near.end_s - near.start_s)
    extra_s = near.vehicles * share_in_period * (near.seconds - congestion.baseline.quiet_pace[near.edge] * near.metres)

    order = np.argsort(owner, kind="stable")
    stood_s = parkings.end_s.clip(0, duration_s) - parkings.start_s.clip(0, duration_s)
    stood_in = queues_stood_in(parkings, congestion, queues, area.edges, area.owner)
    arrivals = Arrivals.at(congestion, queues, samples)
    days = len(congestion.day_weights)
    found = []
    rows_of = np.split(order, np.searchsorted(owner[order], np.arange(len(queues))))[1:]
    for number, queue in enumerate(queues[:wanted]):
        gains = _gains_by_trip(near.take(rows_of[number]), extra_s[rows_of[number]])
        kept_s = gains.seconds - arrivals.lost_again_s(number, gains.trip, gains.seconds, gains.left_s)
        if luck is not None:
            kept_s *= luck.corrections(queue, gains.trip, gains.seconds)
        day = np.append(gains.day, parkings.day)
        gridlock_s = stood_s * (stood_in == number)
        saved_s = np.append(kept_s, gridlock_s)
        daily_s = np.bincount(day, saved_s, days).astype(np.float64)
        found.append(Saving(daily_s, float(np.linalg.norm(saved_s)), float(gridlock_s.sum())))
    return found


def _gains_by_trip(in_queue: SpeedSamples, extra_s: Floats) -> _Gains:
    """Add up the time that the samples in one queue took beyond the quiet pace, by trip."""
    trips, first_row, trip = np.unique(in_queue.trip, return_index=True, return_inverse=True)
    left_s = np.full(len(trips), -np.inf)
    np.maximum.at(left_s, trip, in_queue.end_s)
    return _Gains(trips, in_queue.day[first_row], np.bincount(trip, extra_s).astype(np.float64), left_s)


def _area_around(congestion: Congestion, queues: list[Queue]) -> _Area:
    feeds = congestion.by_turn((congestion.links.share >= _LEAST_FEEDING_SHARE).astype(np.float64))
    feeds.eliminate_zeros()
    is_near = np.isin(np.arange(len(congestion.network)), congestion.jammed)
    for _ in range(_FRINGE_EDGES):
        is_near |= feeds @ is_near > 0
    edges = np.flatnonzero(is_near)

    owner = np.full((len(edges), congestion.windows.total), NO_QUEUE, np.int32)
    owner[np.searchsorted(edges, congestion.jammed)] = congestion.owners(queues)
    is_slowed = congestion.is_slowed(congestion.beyond_ordinary_s(edges)) | (congestion.state[edges] == CONGESTED)
    is_clear = (congestion.smoothed(congestion.pooled.table("seconds", edges)) > ROUNDING_S) & ~is_slowed
    feeders = feeds[edges][:, edges].T.tocsr()
    return _Area(edges, owner, is_slowed, is_clear, feeders.indptr, feeders.indices)


@kernel
def _grow(area: _Area, fringe_edges: int) -> None:
    """Give the slowed cells that touch a queue to it: on in time, and back along the road by so many edges."""
    edges, windows = area.owner.shape
    for step in range(fringe_edges + 1):
        for edge in range(edges):
            for window in range(1, windows):
                _take(area, edge, window, area.owner[edge, window - 1])
            for window in range(windows - 2, -1, -1):
                _take(area, edge, window, area.owner[edge, window + 1])
        if step == fringe_edges:
            return
        so_far = area.owner.copy()
        for edge in range(edges):
            for feeder in area.feeder[area.feeder_start[edge] : area.feeder_start[edge + 1]]:
                for window in range(windows):
                    if area.owner[feeder, window] == NO_QUEUE and not area.is_clear[feeder, window]:
                        area.owner[feeder, window] = so_far[edge, window]


@inner_kernel
def _take(area: _Area, edge: int, window: int, queue: int) -> None:
    if area.owner[edge, window] == NO_QUEUE and area.is_slowed[edge, window]:
        area.owner[edge, window] = queue
