"""The hours that repairing a bottleneck would save, and whether its traffic would only join another queue.

A repair saves the time beyond a road's quiet time, and not beyond free flow: the signals stay. It also saves more
than the queue itself, since the queue takes time to clear, and slows the roads that lead into it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.bottlenecks.gridlock import queues_stood_in
from tbi_graph.analyses.bottlenecks.queues import NO_QUEUE, Congestion, Queue
from tbi_graph.arrays import Bools, Floats, Ints, inner_kernel, kernel, ratio
from tbi_graph.traffic.congestion import CONGESTED, ROUNDING_S
from tbi_graph.traffic.halts import Parkings
from tbi_graph.traffic.samples import SpeedSamples

_FRINGE_EDGES = 3
_LEAST_FEEDING_SHARE = 0.1
_DAILY_VARIATION = 0.1
"""How much a road's traffic is taken to vary from day to day, as a share of its mean."""
_MOST_CORRECTION = 1.5
_LOOK_AHEAD_S = 180.0
_MOST_STEPS_AHEAD = 60
_LEAST_JOINING_SHARE = 0.5
_LEAST_NEXT_DELAY_SHARE = 0.25
_STRAIGHTNESS_DEGREES = 15


class Saving(NamedTuple):
    """What one repair would save, in seconds of the samples' own vehicles."""

    daily_s: Floats
    sampling_error_s: float
    """The standard error of its total that comes of which vehicles happened to be probes."""


class Repair(NamedTuple):
    """What would come of repairing one bottleneck."""

    saving: Saving
    next_head: int | None
    """The head of another queue that its traffic would only join."""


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
    congestion: Congestion, queues: list[Queue], samples: SpeedSamples, parkings: Parkings, corrections: list[float]
) -> list[Saving]:
    """Share the time lost in and around some queues out among them. Where two overlap, the first has it.

    The result is for the first queues, one for each of the `corrections` for chance. Those rest on the vehicles that
    got through, so they do not apply to any that stood in a gridlock.
    """
    area = _area_around(congestion, queues)
    _grow(area, _FRINGE_EDGES)
    is_wanted = (area.owner != NO_QUEUE) & (area.owner < len(corrections))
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
    days = len(congestion.day_weights)
    found = []
    rows_of = np.split(order, np.searchsorted(owner[order], np.arange(len(queues))))[1:]
    for number, correction in enumerate(corrections):
        rows = rows_of[number]
        own_extra_s = correction * extra_s[rows]
        own_stood_s = stood_s * (stood_in == number)
        _, trip = np.unique(near.trip[rows], return_inverse=True)
        by_vehicle_s = np.append(np.bincount(trip, own_extra_s), own_stood_s)
        daily_s = np.bincount(near.day[rows], own_extra_s, days) + np.bincount(parkings.day, own_stood_s, days)
        found.append(Saving(daily_s.astype(np.float64), float(np.linalg.norm(by_vehicle_s))))
    return found


def luck_correction(
    queue: Queue, own: SpeedSamples, days: float, other: SpeedSamples, other_days: float, window_s: float
) -> float:
    """Return what a saving is multiplied by, because more or fewer probes than usual happened to meet its queue.

    A day's few probes vary by chance far more than its traffic does. So their number is drawn towards that of other
    days, the more so the fewer they are. Both sets of samples are sorted by edge.
    """
    windows = np.flatnonzero(queue.length_m)
    if not len(windows):
        return 1.0

    def passing(samples: SpeedSamples) -> int:
        window = samples.end_s[samples.rows_on(np.array([queue.head]))] // window_s
        return int(((window >= windows[0]) & (window <= windows[-1])).sum())

    seen = passing(own)
    expected = passing(other) / other_days * days
    true_variance = _DAILY_VARIATION**2 * expected**2 / days
    trust = true_variance / max(true_variance + expected, 1)
    correction = (trust * seen + (1 - trust) * expected) / max(seen, 1)
    return float(np.clip(correction, 1 / _MOST_CORRECTION, _MOST_CORRECTION))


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


def _links_matrix(congestion: Congestion, values: Floats) -> sparse.csr_array:
    edges = len(congestion.network)
    return sparse.csr_array((values, congestion.links.target, congestion.links.start), (edges, edges), copy=True)


def _moves(congestion: Congestion) -> sparse.csr_array:
    """Return the share of each edge's traffic that takes each turn. A feed's is taken to go mostly straight on."""
    links = congestion.links
    if congestion.interval_s is None:
        return _links_matrix(congestion, links.share)
    bearing = congestion.network.end_bearing
    source = np.repeat(np.arange(len(bearing)), np.diff(links.start))
    weight = np.exp(-abs((bearing[links.target] - bearing[source] + 180) % 360 - 180) / _STRAIGHTNESS_DEGREES)
    return _links_matrix(congestion, weight / np.bincount(source, weight, len(bearing))[source])


def _area_around(congestion: Congestion, queues: list[Queue]) -> _Area:
    feeds = _links_matrix(congestion, (congestion.links.share >= _LEAST_FEEDING_SHARE).astype(np.float64))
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
