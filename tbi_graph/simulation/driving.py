"""Drive vehicles along their routes, second by second.

A vehicle keeps its distance from the one ahead (Newell's car following), and leaves an edge only
when the edge's capacity, its signal and the room on the next edge allow. Queues follow from that.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, grown, inner_kernel, kernel
from tbi_graph.simulation.streets import Routes

_CYCLE_S = 40
_STOP_LINE_M = 6.0
_PATIENCE_S = 120  # a driver blocked for this long squeezes in, so that no gridlock is for ever


class Streets(NamedTuple):
    """One value for each edge."""

    length_m: Floats
    speed_ms: Floats
    spacing_m: Floats
    headway_s: Floats
    green_phase: Ints
    """0 or 1 at a signal, else -1."""
    cut_start_s: Floats
    cut_end_s: Floats
    cut_headway_s: Floats
    """The headway between those two times."""


class Demand(NamedTuple):
    """One value for each vehicle, in order of departure."""

    route: Ints
    depart_s: Ints
    is_probe: Bools
    eagerness: Floats
    """The share of the speed limit at which it drives."""


class _Road(NamedTuple):
    """Each edge's vehicles as a linked list, and where each vehicle is."""

    front: Ints
    back: Ints
    free_at_s: Floats
    behind: Ints
    step: Ints
    offset_m: Floats
    moved_s: Ints


FIX = np.dtype([("vehicle", "i4"), ("time_s", "i4"), ("edge", "i4"), ("offset_m", "f4")])


@kernel
def drive(streets: Streets, routes: Routes, demand: Demand, duration_s: int, interval_s: int) -> np.ndarray:
    """Where the probe vehicles truly were at each report, in order of time."""
    edges, vehicles = len(streets.length_m), len(demand.route)
    road = _Road(
        np.full(edges, -1), np.full(edges, -1), np.zeros(edges),
        np.full(vehicles, -1), routes.start[demand.route], np.zeros(vehicles), np.full(vehicles, -1),
    )  # fmt: skip
    fixes, size, waiting, departed = np.empty(4 * vehicles + 16, FIX), 0, [0][:0], 0
    for now in range(duration_s):
        while departed < vehicles and demand.depart_s[departed] <= now:
            waiting.append(departed)
            departed += 1
        waiting = [v for v in waiting if not _join(streets, road, v, routes.edges[road.step[v]], 0.0, False)]
        for edge in range(edges):
            if road.front[edge] >= 0:
                _advance(streets, routes, demand, road, edge, now)
        if size + vehicles > len(fixes):
            fixes = grown(fixes, size + vehicles)
        size = _report(demand, road, now, interval_s, fixes, size)
    return fixes[:size]


@inner_kernel
def _join(streets: Streets, road: _Road, vehicle: int, edge: int, offset_m: float, squeeze: bool) -> bool:
    last = road.back[edge]
    if last < 0:
        road.front[edge] = vehicle
    elif road.offset_m[last] >= streets.spacing_m[edge] or squeeze:
        road.behind[last], offset_m = vehicle, min(offset_m, road.offset_m[last])
    else:
        return False
    road.back[edge], road.behind[vehicle], road.offset_m[vehicle] = vehicle, -1, offset_m
    return True


@inner_kernel
def _advance(streets: Streets, routes: Routes, demand: Demand, road: _Road, edge: int, now: int) -> None:
    vehicle, limit_m = road.front[edge], np.inf
    while vehicle >= 0:
        follower, was_m = road.behind[vehicle], road.offset_m[vehicle]
        if road.moved_s[vehicle] != now:
            road.moved_s[vehicle] = now
            wanted_m = min(was_m + streets.speed_ms[edge] * demand.eagerness[vehicle], limit_m)
            line_m = streets.length_m[edge] - _STOP_LINE_M
            if (
                wanted_m > line_m
                and vehicle == road.front[edge]
                and _leave(streets, routes, demand, road, edge, now, wanted_m)
            ):
                road.front[edge] = follower
                if follower < 0:
                    road.back[edge] = -1
            else:
                road.offset_m[vehicle] = max(was_m, min(wanted_m, line_m))
        vehicle, limit_m = follower, was_m - streets.spacing_m[edge]


@inner_kernel
def _leave(streets: Streets, routes: Routes, demand: Demand, road: _Road, edge: int, now: int, wanted_m: float) -> bool:
    """Let the front vehicle go, if it may."""
    vehicle, phase = road.front[edge], streets.green_phase[edge]
    if now < road.free_at_s[edge] or (phase >= 0 and now * 2 // _CYCLE_S % 2 != phase):
        return False
    if road.step[vehicle] + 1 < routes.start[demand.route[vehicle] + 1]:
        beyond_m, squeeze = (
            max(wanted_m - streets.length_m[edge], 0.0),
            now > road.free_at_s[edge] + _PATIENCE_S,
        )
        if not _join(streets, road, vehicle, routes.edges[road.step[vehicle] + 1], beyond_m, squeeze):
            return False
        road.step[vehicle] += 1
    cut = streets.cut_start_s[edge] <= now < streets.cut_end_s[edge]
    headway_s = streets.cut_headway_s[edge] if cut else streets.headway_s[edge]
    road.free_at_s[edge] = max(road.free_at_s[edge], now - 1) + headway_s
    return True


@inner_kernel
def _report(demand: Demand, road: _Road, now: int, interval_s: int, fixes: np.ndarray, size: int) -> int:
    for edge, front in enumerate(road.front):
        vehicle = front
        while vehicle >= 0:
            if demand.is_probe[vehicle] and (now + vehicle) % interval_s == 0:
                fix = fixes[size]
                fix["vehicle"], fix["time_s"], fix["edge"], fix["offset_m"] = (
                    vehicle,
                    now,
                    edge,
                    road.offset_m[vehicle],
                )
                size += 1
            vehicle = road.behind[vehicle]
    return size
