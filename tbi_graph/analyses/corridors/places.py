"""The cross streets and the stops along a way."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import Network, compass_points
from tbi_graph.network.ways import bounds_along, chord_of
from tbi_graph.runs.wording.places import cross_street, name_of, stop_name

_STEP_M = 5.0
_KERB_M = (-3.0, 25.0)
"""How far to the kerb's side of a way its stops lie. One on the other side is for the other direction."""
SHORTEST_SECTION_M = 100.0
"""Stops that are closer together, such as the bays of a station, are one."""


class Mark(NamedTuple):
    """A named place."""

    along_m: float
    name: str


def heading_of(network: Network, way: Ints) -> str:
    """Return the point of the compass from a way's start to its end."""
    chord = chord_of(network, way)
    return str(compass_points(np.degrees(np.arctan2([chord.real], [chord.imag])))[0])


def place_after(network: Network, edge: int) -> str:
    """Return the cross street at an edge's end, or else what the edge is called."""
    return cross_street(network, edge) or name_of(network, edge).removeprefix("near ") or str(network.edge_id[edge])


def place_before(network: Network, edge: int) -> str:
    """Return the same for an edge's start. A feed's segment goes by its own landmark."""
    arriving = np.flatnonzero(network.nodes.head == network.nodes.tail[edge]).tolist()
    if network.landmark is not None or not arriving:
        return place_after(network, edge)
    places = [
        name_of(network, own).removeprefix("near ") for own in arriving if network.name[own] != network.name[edge]
    ]
    return next(filter(None, places), place_after(network, arriving[0]))


def cross_streets(network: Network, way: Ints) -> list[Mark]:
    """Return each cross street of a way once, at the last of the edges that lead up to it."""
    bounds_m = bounds_along(network, way).tolist()
    names = [cross_street(network, edge) for edge in way.tolist()]
    ends = zip(bounds_m[1:], names, [*names[1:], ""], strict=True)
    return [Mark(along_m, name) for along_m, name, following in ends if name and name != following]


def stops_along(network: Network, way: Ints, points: np.ndarray, names: list[str], side: int) -> list[Mark]:
    """Return those of some stops that lie beside a way, in order.

    `points` are on the plane. `side` is 1 where traffic drives on the right, -1 on the left, and 0 for either kerb.
    """
    bounds_m = bounds_along(network, way)
    along_m = np.append(np.arange(0, bounds_m[-1], _STEP_M), bounds_m[-1])
    position = (np.searchsorted(bounds_m, along_m, side="right") - 1).clip(max=len(way) - 1)
    line, heading = network.points_along(way[position], along_m - bounds_m[position])
    found = []
    for point, name in zip(points, names, strict=True):
        offset = (point - line) * heading.conj()
        is_at_kerb = (abs(offset) <= _KERB_M[1]) & (-side * offset.imag >= _KERB_M[0])
        if is_at_kerb.any():
            nearest = np.where(is_at_kerb, abs(offset), np.inf).argmin()
            found.append(Mark(float(along_m[nearest]), stop_name(name)))
    return _spaced(sorted(found))


def evenly_spaced(network: Network, way: Ints, step_m: float) -> list[Mark]:
    """Return the start of a way, and the ends of its edges at about every step."""
    bounds_m: Floats = bounds_along(network, way)
    wanted_m = np.linspace(0, bounds_m[-1], max(round(bounds_m[-1] / step_m), 1) + 1)[1:]
    last_edges = np.unique(abs(bounds_m[1:] - wanted_m[:, None]).argmin(axis=1)).tolist()
    ends = [Mark(float(bounds_m[last + 1]), place_after(network, way[last])) for last in last_edges]
    return [Mark(0.0, place_before(network, way[0])), *ends]


def _spaced(stops: list[Mark]) -> list[Mark]:
    """Return sorted stops with one in place of each group of bays."""
    kept = stops[:1]
    for stop in stops[1:]:
        if stop.along_m - kept[-1].along_m >= SHORTEST_SECTION_M:
            kept.append(stop)
    return kept
