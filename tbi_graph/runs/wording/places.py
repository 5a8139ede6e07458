"""Say where an edge is, in the words that an engineer would use."""

import numpy as np

from tbi_graph.arrays import ratio
from tbi_graph.network.model import ROUTE_CLASS, Network
from tbi_graph.runs.fields import Location, Place

_JUST_BEYOND_M = 150
_SHORTEST_STEP_M = 10
_NEARBY_M = 400
_FURTHEST_STOP_M = 3000
_LEAST_CROSSING_SINE = 0.5


def place_of(network: Network, edge: int) -> Place:
    """Return an edge's id and its location, as the columns of a row."""
    return {"edge_id": network.edge_id[edge], **location_of(network, edge)}


def location_of(network: Network, edge: int) -> Location:
    """Return an edge's name and direction, and the cross street and position of its downstream end."""
    lon, lat = network.end_lonlat[edge].tolist()
    return {
        "name": name_of(network, edge),
        "cross_street": cross_street(network, edge),
        "direction": network.direction[edge],
        "lon": lon,
        "lat": lat,
    }


def name_of(network: Network, edge: int) -> str:
    """Return the name of an edge's road. One with no name, or only those of bus routes, goes by the nearest stop."""
    name = str(network.name[edge])
    if name and network.road_class[edge] != ROUTE_CLASS:
        return name
    distance_m = np.abs(network.stop_places - network.end_place[edge])
    if distance_m.min(initial=np.inf) > _FURTHEST_STOP_M:
        return name
    stop = stop_name(network.stops[distance_m.argmin()][2])
    return f"near {stop}" if distance_m.min() <= _NEARBY_M else f"some way from {stop}"


def stop_name(name: str) -> str:
    """Return what to call a stop, which may have been listed with only a number."""
    return f"stop {name}" if name.isdecimal() else name


def cross_street(network: Network, edge: int) -> str:
    """Return an edge's own landmark, or the first other road that is met at its end or just straight on from it.

    A freeway meets no named road, so it gets the nearest one that runs across its own direction.
    """
    if network.landmark is not None and network.landmark[edge]:
        return str(network.landmark[edge])
    if network.road_class[edge] == ROUTE_CLASS:
        return ""
    return _road_met(network, edge) or _nearest_crossing(network, edge)


def _road_met(network: Network, edge: int) -> str:
    turns = network.turns
    own_name = network.name[edge]
    beyond_m = 0.0
    while beyond_m < _JUST_BEYOND_M and turns.start[edge] < turns.start[edge + 1]:
        choices = slice(turns.start[edge], turns.start[edge + 1])
        leaving = turns.target[choices]
        arriving = np.flatnonzero(network.nodes.head == network.nodes.head[edge])
        for name in network.name[np.append(leaving, arriving)]:
            if name and name != own_name:
                return str(name)
        straightest = np.abs(turns.angle[choices]).argmin()
        edge = int(leaving[straightest])
        beyond_m += max(network.length_m[edge], _SHORTEST_STEP_M)
    return ""


def _nearest_crossing(network: Network, edge: int) -> str:
    """Return the name of the nearest other road around an edge's end that is not parallel to it, if there is one."""
    here = network.end_place[edge]
    rows = np.flatnonzero(np.abs(network.end_place - here) <= _NEARBY_M + network.length_m)
    rows = rows[(network.name[rows] != "") & (network.name[rows] != network.name[edge])]
    sine = np.sin(np.radians(network.end_bearing[rows] - network.end_bearing[edge]))
    rows = rows[np.abs(sine) >= _LEAST_CROSSING_SINE]
    if not len(rows):
        return ""
    tail = network.nodes.tail[rows]
    start = network.nodes.x[tail] + 1j * network.nodes.y[tail]
    chord = network.end_place[rows] - start
    along = ratio(((here - start) * chord.conj()).real, np.abs(chord) ** 2).clip(0, 1)
    distance_m = np.abs(start + along * chord - here)
    return str(network.name[rows[distance_m.argmin()]]) if distance_m.min() <= _NEARBY_M else ""
