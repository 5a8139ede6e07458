"""Drive vehicles along their routes, second by second.

A vehicle keeps its distance from the one ahead (Newell's car following), and leaves an edge only
when the edge's capacity, its signal and the room on the next edge allow. Queues follow from that.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, empty_list, grown, inner_kernel, kernel
from tbi_graph.simulation.streets import Routes

NO_SIGNAL = -1
_NOBODY = -1  # tested with `>`, not `!=`, so that the compiler drops its handling of negative indices
CYCLE_S = 40
_STOP_LINE_M = 6.0  # before the end of an edge
_PATIENCE_S = 120  # once nobody has left an edge for this long, a driver squeezes out, so that no gridlock lasts
_FIXES_PER_VEHICLE = 4  # a first guess at the room needed, which grows on demand


class Streets(NamedTuple):
    """How each edge carries traffic."""

    length_m: Floats
    speed_mps: Floats
    spacing_m: Floats
    """The length of the edge that each queued vehicle takes up."""
    headway_s: Floats
    """The least time between two vehicles that leave the edge."""
    green_phase: Ints
    """0 or 1 at a signal, else `NO_SIGNAL`."""
    switch_s: Ints
    """The second of the cycle at which phase 1 begins."""
    cut_start_s: Floats
    """When a cut in the edge's capacity begins."""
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


class _Traffic(NamedTuple):
    """Each edge's vehicles as a linked list from front to back, and where each vehicle is."""

    # One value for each edge.
    front: Ints
    back: Ints
    free_at_s: Floats
    """When the next vehicle may leave."""

    # One value for each vehicle.
    follower: Ints
    route_row: Ints
    """The row in `Routes.edges` of the edge that it is on."""
    offset_m: Floats
    moved_s: Ints
    """When it last moved, so that it does not move again on its next edge within the same second."""


FIX = np.dtype([("vehicle", "i4"), ("time_s", "i4"), ("edge", "i4"), ("offset_m", "f4")])
"""Where a probe vehicle truly was when it reported."""


@kernel
def drive(streets: Streets, routes: Routes, demand: Demand, duration_s: int, interval_s: int) -> np.ndarray:
    """Simulate `duration_s` of traffic, and return a `FIX` for each probe every `interval_s`, in order of time."""
    edge_count = len(streets.length_m)
    vehicle_count = len(demand.route)
    traffic = _Traffic(
        front=np.full(edge_count, _NOBODY),
        back=np.full(edge_count, _NOBODY),
        free_at_s=np.zeros(edge_count),
        follower=np.full(vehicle_count, _NOBODY),
        route_row=routes.start[demand.route],
        offset_m=np.zeros(vehicle_count),
        moved_s=np.full(vehicle_count, -1),
    )
    fixes = np.empty(_FIXES_PER_VEHICLE * vehicle_count, FIX)
    fix_count = 0
    waiting = empty_list(0)  # the vehicles that are due to depart, but have not yet found room
    next_due = 0
    for now_s in range(duration_s):
        while next_due < vehicle_count and demand.depart_s[next_due] <= now_s:
            waiting.append(next_due)
            next_due += 1
        still_waiting = empty_list(0)
        for vehicle in waiting:
            first_edge = routes.edges[traffic.route_row[vehicle]]
            if not _try_to_join(streets, traffic, vehicle, first_edge, offset_m=0.0, squeeze=False):
                still_waiting.append(vehicle)
        waiting = still_waiting

        for edge in range(edge_count):
            if traffic.front[edge] > _NOBODY:
                _advance(streets, routes, demand, traffic, edge, now_s)

        if fix_count + vehicle_count > len(fixes):
            fixes = grown(fixes, fix_count + vehicle_count)
        fix_count = _report(demand, traffic, now_s, interval_s, fixes, fix_count)
    return fixes[:fix_count]


@inner_kernel
def _try_to_join(streets: Streets, traffic: _Traffic, vehicle: int, edge: int, offset_m: float, squeeze: bool) -> bool:
    """Put a vehicle at the back of an edge, at most `offset_m` along it, and return whether it got on.

    It needs room behind the last vehicle there, unless it may `squeeze` in.
    """
    last = traffic.back[edge]
    if last <= _NOBODY:
        traffic.front[edge] = vehicle
    elif traffic.offset_m[last] >= streets.spacing_m[edge] or squeeze:
        traffic.follower[last] = vehicle
        offset_m = min(offset_m, traffic.offset_m[last])
    else:
        return False
    traffic.back[edge] = vehicle
    traffic.follower[vehicle] = _NOBODY
    traffic.offset_m[vehicle] = offset_m
    return True


@inner_kernel
def _advance(streets: Streets, routes: Routes, demand: Demand, traffic: _Traffic, edge: int, now_s: int) -> None:
    """Move the vehicles of one edge on by a second, from front to back."""
    vehicle = traffic.front[edge]
    limit_m = np.inf  # one spacing behind where the vehicle ahead was a second ago
    while vehicle > _NOBODY:
        follower = traffic.follower[vehicle]
        previous_m = traffic.offset_m[vehicle]
        if traffic.moved_s[vehicle] != now_s:
            traffic.moved_s[vehicle] = now_s
            speed_mps = streets.speed_mps[edge] * demand.eagerness[vehicle]
            wanted_m = min(previous_m + speed_mps, limit_m)
            stop_line_m = streets.length_m[edge] - _STOP_LINE_M
            wants_to_leave = wanted_m > stop_line_m and vehicle == traffic.front[edge]
            if wants_to_leave and _try_to_leave(streets, routes, demand, traffic, edge, now_s, wanted_m):
                traffic.front[edge] = follower
                if follower == _NOBODY:
                    traffic.back[edge] = _NOBODY
            else:
                traffic.offset_m[vehicle] = max(previous_m, min(wanted_m, stop_line_m))
        limit_m = previous_m - streets.spacing_m[edge]
        vehicle = follower


@inner_kernel
def _try_to_leave(
    streets: Streets, routes: Routes, demand: Demand, traffic: _Traffic, edge: int, now_s: int, wanted_m: float
) -> bool:
    """Let an edge's front vehicle go on to its next edge, or end its trip, and return whether it could.

    The caller then takes it off this edge's list.
    """
    green_phase = streets.green_phase[edge]
    is_red = green_phase != NO_SIGNAL and (now_s % CYCLE_S >= streets.switch_s[edge]) != green_phase
    if is_red or now_s < traffic.free_at_s[edge]:
        return False

    vehicle = traffic.front[edge]
    next_row = traffic.route_row[vehicle] + 1
    route_end = routes.start[demand.route[vehicle] + 1]
    if next_row < route_end:
        beyond_m = max(wanted_m - streets.length_m[edge], 0.0)
        squeeze = now_s > traffic.free_at_s[edge] + _PATIENCE_S
        if not _try_to_join(streets, traffic, vehicle, routes.edges[next_row], beyond_m, squeeze):
            return False
        traffic.route_row[vehicle] = next_row

    is_cut = streets.cut_start_s[edge] <= now_s < streets.cut_end_s[edge]
    headway_s = streets.cut_headway_s[edge] if is_cut else streets.headway_s[edge]
    traffic.free_at_s[edge] = max(traffic.free_at_s[edge], now_s - 1) + headway_s
    return True


@inner_kernel
def _report(demand: Demand, traffic: _Traffic, now_s: int, interval_s: int, fixes: np.ndarray, fix_count: int) -> int:
    """Append a fix for each probe that is due to report, and return the new number of fixes.

    Each probe's reports are offset by its number, so that they do not all fall in the same second.
    """
    for edge, front in enumerate(traffic.front):
        vehicle = front
        while vehicle > _NOBODY:
            if demand.is_probe[vehicle] and (now_s + vehicle) % interval_s == 0:
                fix = fixes[fix_count]
                fix["vehicle"] = vehicle
                fix["time_s"] = now_s
                fix["edge"] = edge
                fix["offset_m"] = traffic.offset_m[vehicle]
                fix_count += 1
            vehicle = traffic.follower[vehicle]
    return fix_count
