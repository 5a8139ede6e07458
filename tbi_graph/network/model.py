"""The directed road network, as columns with one row for each edge."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from scipy import sparse

from tbi_graph.arrays import Bools, Floats, Ints, Texts, ranges, starts_of
from tbi_graph.errors import InputError
from tbi_graph.network.plane import Plane

_EDGES_LOOKED_AHEAD = 5
U_TURN_DEGREES = 150
"""A turn that is at least this sharp is a U-turn, and so no way onward.

It is well short of 180 to take in a turn into the opposite carriageway. The matcher has a stricter limit of its own.
"""
STRAIGHT_ON_DEGREES = 40
REVERSE_SUFFIX = ":r"
"""Ends the id of the edge that runs against the way in which a two-way road is drawn."""
ROUTE_CLASS = "bus_route"
"""The class of a road that is known only from the routes on it, and named after them."""

COMPASS = np.array(["N", "NE", "E", "SE", "S", "SW", "W", "NW"], dtype=object)
_COMPASS_STEP_DEGREES = 360 / len(COMPASS)
_KMH_PER_MPS = 3.6
_FALLBACK_SPEED_KMH = 40.0
_CLASS_SPEED_KMH = {
    "motorway": 100.0,
    "motorway_link": 60.0,
    "trunk": 70.0,
    "primary": 50.0,
    "secondary": 50.0,
    "tertiary": 40.0,
    "residential": 30.0,
    "unclassified": 30.0,
    "living_street": 15.0,
    "service": 20.0,
}


def compass_points(bearing: Floats) -> Texts:
    """Return the nearest point of the compass to each of some bearings, which are in degrees."""
    return np.asarray(COMPASS[np.round(bearing / _COMPASS_STEP_DEGREES).astype(int) % len(COMPASS)])


def movement_of(angle: Floats) -> Texts:
    """Return `through`, `left`, `right` or `u-turn` for each turn's angle, in degrees to the right."""
    sharpness = np.abs(angle)
    conditions = [sharpness <= STRAIGHT_ON_DEGREES, sharpness >= U_TURN_DEGREES, angle < 0]
    return np.select(conditions, ["through", "u-turn", "left"], default="right").astype(object)


class Access(IntEnum):
    """Who may drive on an edge."""

    OPEN = 0
    BUSES = 1
    """Only buses or taxis."""
    CONTRAFLOW = 2
    """The same, against a one-way street."""
    CLOSED = 3


class Turns(NamedTuple):
    """The line graph: every move from an edge onto one that starts where it ends, sorted by source and target."""

    start: Ints
    """The turns from edge e are rows `start[e]:start[e + 1]`."""
    source: Ints
    target: Ints
    angle: Floats
    """Degrees in [-180, 180); right turns are positive."""


class Nodes(NamedTuple):
    """Each node's id and place on the plane, and the node at each end of every edge."""

    node_id: Texts
    x: Floats
    y: Floats
    tail: Ints
    """For each edge, the node at which it starts."""
    head: Ints
    """For each edge, the node at which it ends."""


class Shapes(NamedTuple):
    """The vertices of every edge, in metres. Edge e owns rows `start[e]` to `start[e + 1]`."""

    start: Ints
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Directed edges. Everywhere else an edge is its row number here."""

    edge_id: Texts
    source_id: Texts
    target_id: Texts
    name: Texts
    road_class: Texts
    length_m: Floats
    speed_limit_kmh: Floats
    """NaN where unknown."""
    geometry: Texts
    """Shapely line strings in WGS84, drawn in the direction of travel."""

    # What only the network of a speed feed says.
    landmark: Texts | None = None
    """The place that the feed names an edge by, such as an exit or a postmile."""
    aadt: Floats | None = None
    """Vehicles on an average day, in the edge's own direction. NaN where unknown."""
    truck_share: Floats | None = None
    """The share of trucks in that. NaN where unknown."""
    timezone: Texts | None = None
    length_versions: Texts | None = None
    """For each edge whose length changed with the map, as JSON, the first date and the metres of each version in order.

    It is empty for any other edge, and None if no length changed.
    """

    # The rules of the road. Each is None if the map has none.
    is_tunnel: Bools | None = None
    access: Ints | None = None
    """Each edge's `Access`."""
    banned_paths: Texts | None = None
    """For each edge, as JSON, the lists of edge ids that may not be driven next. Empty if there are none."""

    inner_nodes: Texts | None = None
    """The OpenStreetMap nodes between each edge's ends, in the order of travel, separated by spaces."""

    stops: Sequence[tuple[float, float, str]] = ()
    """The longitude, latitude and name of the stops that the user has loaded. They are stored apart from the roads."""

    def __len__(self) -> int:
        return len(self.edge_id)

    def to_table(self) -> pa.Table:
        """Return the network as the table that is stored, with its geometry as WKB."""
        columns = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "stops"}
        columns = {name: values for name, values in columns.items() if values is not None}
        return pa.table({**columns, "geometry": shapely.to_wkb(self.geometry)})

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        """Return the network for a table that `to_table` made."""
        columns: dict[str, Any] = {name: np.array(table[name]) for name in table.column_names}
        columns["geometry"] = shapely.from_wkb(columns["geometry"])
        return cls(**columns)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the content, less `inner_nodes` and `truck_share`, on which no traversal depends."""
        digest = hashlib.sha256()
        for column in replace(self, inner_nodes=None, truck_share=None).to_table().columns:
            digest.update(repr(column.to_pylist()).encode())
        return digest.hexdigest()[:16]

    @cached_property
    def rows(self) -> dict[str, int]:
        """The row of each edge id."""
        return {edge_id: row for row, edge_id in enumerate(self.edge_id)}

    def row_of(self, edge_id: str) -> int:
        """Return the row of an edge that the user named, or raise `InputError` if there is no such edge."""
        if edge_id not in self.rows:
            raise InputError(f"The network has no edge {edge_id!r}. Its ids look like {self.edge_id[0]!r}.")
        return self.rows[edge_id]

    def length_on(self, date: str) -> Floats:
        """Return the metres of every edge in the version of the map that was active on an ISO date.

        A date before an edge's first version gets that version's length.
        """
        length_m = self.length_m.copy()
        for edge, versions in self._versions_by_edge.items():
            begun_m = [metres for since, metres in versions if since <= date]
            length_m[edge] = begun_m[-1] if begun_m else versions[0][1]
        return length_m

    @cached_property
    def _versions_by_edge(self) -> dict[int, list[tuple[str, float]]]:
        """`length_versions`, parsed, for the edges that have any."""
        if self.length_versions is None:
            return {}
        return {edge: json.loads(text) for edge, text in enumerate(self.length_versions) if text}

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in degrees."""
        west, south, east, north = shapely.total_bounds(self.geometry).tolist()
        return west, south, east, north

    @cached_property
    def plane(self) -> Plane:
        """The flat, metric coordinates of this network."""
        return Plane.around(self.bounds)

    @cached_property
    def shapes(self) -> Shapes:
        """The geometry on the plane."""
        lonlat, edge = shapely.get_coordinates(self.geometry, return_index=True)
        x, y = self.plane.project(lonlat[:, 0], lonlat[:, 1])
        return Shapes(starts_of(edge, len(self)), x, y)

    @cached_property
    def end_lonlat(self) -> Floats:
        """The longitude and latitude of each edge's downstream end, of shape (edges, 2)."""
        return np.asarray(shapely.get_coordinates(self.geometry)[self._last_vertex])

    @cached_property
    def end_place(self) -> NDArray[np.complex128]:
        """Each edge's downstream end on the plane, as x + iy, so that a distance is an absolute value."""
        x = self.shapes.x[self._last_vertex]
        y = self.shapes.y[self._last_vertex]
        return np.asarray(x + 1j * y)

    @cached_property
    def stop_places(self) -> NDArray[np.complex128]:
        """Each of the `stops` on the plane."""
        lon, lat = np.array([stop[:2] for stop in self.stops]).reshape(-1, 2).T
        x, y = self.plane.project(lon, lat)
        return np.asarray(x + 1j * y)

    @cached_property
    def nominal_speed_mps(self) -> Floats:
        """Each edge's speed limit or, where that is unknown, a speed typical of the road's class."""
        typical_kmh = np.array([_CLASS_SPEED_KMH.get(kind, _FALLBACK_SPEED_KMH) for kind in self.road_class])
        speed_kmh = np.where(np.isnan(self.speed_limit_kmh), typical_kmh, self.speed_limit_kmh)
        return speed_kmh / _KMH_PER_MPS

    @property
    def has_nominal_speed(self) -> Bools:
        """Whether each edge's nominal speed rests on its limit or its class, and is no mere guess."""
        return np.asarray(~np.isnan(self.speed_limit_kmh) | [kind in _CLASS_SPEED_KMH for kind in self.road_class])

    @cached_property
    def direction(self) -> Texts:
        """The point of the compass that each edge runs towards."""
        return compass_points(self._bearing(self._first_vertex, self._last_vertex))

    @cached_property
    def end_bearing(self) -> Floats:
        """The bearing at which each edge arrives, in degrees."""
        return self._bearing(self._last_vertex - 1, self._last_vertex)

    @cached_property
    def nodes(self) -> Nodes:
        """The junctions, numbered in the order in which their ids first appear."""
        end_ids = pa.array(np.concatenate([self.source_id, self.target_id])).dictionary_encode()
        node_id = np.array(end_ids.dictionary)
        tail, head = np.array(end_ids.indices).reshape(2, -1)
        # A node lies at the start of an edge that leaves it or, if none does, at the end of one that arrives.
        vertex = np.empty(len(node_id), np.int64)
        vertex[head] = self._last_vertex
        vertex[tail] = self._first_vertex
        return Nodes(node_id, self.shapes.x[vertex], self.shapes.y[vertex], tail, head)

    @cached_property
    def onward(self) -> sparse.csr_array:
        """The line graph without U-turns, as an (edges, edges) matrix with a 1 at each turn's source and target."""
        is_onward = np.abs(self.turns.angle) < U_TURN_DEGREES
        source = self.turns.source[is_onward]
        target = self.turns.target[is_onward]
        ones = np.ones(len(source), np.float32)
        return sparse.csr_array((ones, (source, target)), shape=(len(self), len(self)))

    @cached_property
    def turns(self) -> Turns:
        """The line graph."""
        nodes = self.nodes
        # The edges that leave node n are `by_tail[leaving_start[n]:leaving_start[n + 1]]`.
        by_tail = np.argsort(nodes.tail, kind="stable")
        leaving_start = starts_of(nodes.tail, len(nodes.node_id))
        turn_counts = np.diff(leaving_start)[nodes.head]
        source = np.repeat(np.arange(len(self), dtype=np.int32), turn_counts)
        target = by_tail[ranges(leaving_start[nodes.head], turn_counts)].astype(np.int32)

        start_bearing = self._bearing(self._first_vertex, self._first_vertex + 1)
        change_of_bearing = start_bearing[target] - self.end_bearing[source]
        angle = (change_of_bearing + 180) % 360 - 180
        return Turns(starts_of(source, len(self)), source, target, angle)

    @property
    def _first_vertex(self) -> Ints:
        """The row in `shapes` at which each edge starts."""
        return self.shapes.start[:-1]

    @property
    def _last_vertex(self) -> Ints:
        """The row in `shapes` at which each edge ends."""
        return self.shapes.start[1:] - 1

    @cached_property
    def to_junction_m(self) -> Floats:
        """The distance from each edge's start to the first node at which its road meets another.

        It looks a few edges ahead, since a map may cut a road at every bend.
        """
        onward = self.onward
        entering = np.bincount(onward.indices, minlength=len(self))
        has_one_exit = np.flatnonzero(np.diff(onward.indptr) == 1)
        following = onward.indices[onward.indptr[has_one_exit]]
        continues = entering[following] == 1
        distance_m = self.length_m.copy()
        for _ in range(_EDGES_LOOKED_AHEAD):
            distance_m[has_one_exit[continues]] = (
                self.length_m[has_one_exit[continues]] + distance_m[following[continues]]
            )
        return distance_m

    @cached_property
    def at_junction(self) -> Bools:
        """Whether each edge ends where traffic can turn to the side. A ramp's merge or fork is no such place."""
        degrees = abs(self.turns.angle)
        to_the_side = (degrees >= STRAIGHT_ON_DEGREES) & (degrees < U_TURN_DEGREES)
        return np.isin(self.nodes.head, self.nodes.head[self.turns.source[to_the_side]])

    def points_along(self, edge: Ints, offset_m: Floats) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """Return the point on the plane that lies so far along each edge, and the unit heading there, as x + iy."""
        start = self.shapes.start
        vertex, drawn_m = self._vertices_along
        first_m = drawn_m[start[edge]]
        last_m = drawn_m[start[edge + 1] - 1]
        wanted_m = first_m + (offset_m / self.length_m[edge]).clip(0, 1) * (last_m - first_m)
        piece = (np.searchsorted(drawn_m, wanted_m, side="right") - 1).clip(start[edge], start[edge + 1] - 2)
        step = vertex[piece + 1] - vertex[piece]
        heading = step / np.maximum(np.abs(step), 1e-9)
        return vertex[piece] + heading * (wanted_m - drawn_m[piece]), heading

    def lonlat_along(self, edge: Ints, offset_m: Floats) -> Floats:
        """Return the longitude and latitude, as two columns, of the point that lies so far along each edge."""
        point, _ = self.points_along(edge, offset_m)
        return np.column_stack(self.plane.unproject(point.real, point.imag)).round(6)

    @cached_property
    def _vertices_along(self) -> tuple[NDArray[np.complex128], Floats]:
        """Every vertex as x + iy, and the distance to it along one line through them all."""
        vertex = self.shapes.x + 1j * self.shapes.y
        return vertex, np.append(0, np.cumsum(np.abs(np.diff(vertex))))

    def _bearing(self, from_vertex: Ints, to_vertex: Ints) -> Floats:
        """Return the bearing between each pair of vertices, in degrees clockwise from north."""
        east_m = self.shapes.x[to_vertex] - self.shapes.x[from_vertex]
        north_m = self.shapes.y[to_vertex] - self.shapes.y[from_vertex]
        return np.asarray(np.degrees(np.arctan2(east_m, north_m)))
