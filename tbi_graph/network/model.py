"""The directed road network, as columns with one row for each edge."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray
from scipy import sparse

from tbi_graph.arrays import Floats, Ints, Texts, ranges, starts_of
from tbi_graph.errors import InputError
from tbi_graph.network.plane import Plane

U_TURN_DEGREES = 150
_COMPASS = np.array(["N", "NE", "E", "SE", "S", "SW", "W", "NW"], dtype=object)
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


class Turns(NamedTuple):
    """The line graph: every move from an edge onto one that starts where it ends, sorted."""

    start: Ints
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
    head: Ints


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

    def __len__(self) -> int:
        return len(self.edge_id)

    def to_table(self) -> pa.Table:
        """The stored form."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return pa.table({**columns, "geometry": shapely.to_wkb(self.geometry)})

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        """Read the stored form."""
        columns = {field.name: np.array(table[field.name]) for field in fields(cls)}
        columns["geometry"] = shapely.from_wkb(columns["geometry"])
        return cls(**columns)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the whole content."""
        digest = hashlib.sha256()
        for column in self.to_table().columns:
            digest.update(repr(column.to_pylist()).encode())
        return digest.hexdigest()[:16]

    @cached_property
    def rows(self) -> dict[str, int]:
        """The row of each edge id."""
        return {edge_id: row for row, edge_id in enumerate(self.edge_id)}

    def row_of(self, edge_id: str) -> int:
        """The row of an edge that the user named."""
        if edge_id not in self.rows:
            raise InputError(f"The network has no edge {edge_id!r}. Its ids look like {self.edge_id[0]!r}.")
        return self.rows[edge_id]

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
        points, edge = shapely.get_coordinates(self.geometry, return_index=True)
        return Shapes(starts_of(edge, len(self)), *self.plane.project(points[:, 0], points[:, 1]))

    @cached_property
    def end_lonlat(self) -> Floats:
        """The downstream end of each edge."""
        return np.asarray(shapely.get_coordinates(self.geometry)[self.shapes.start[1:] - 1])

    @cached_property
    def end_place(self) -> NDArray[np.complex128]:
        """The same on the plane, as x + iy, so that a distance is an absolute value."""
        start, x, y = self.shapes
        return np.asarray(x[start[1:] - 1] + 1j * y[start[1:] - 1])

    @cached_property
    def nominal_speed_ms(self) -> Floats:
        """The speed limit, or a speed typical of the road's class."""
        typical = np.array([_CLASS_SPEED_KMH.get(kind, _FALLBACK_SPEED_KMH) for kind in self.road_class])
        return np.where(np.isnan(self.speed_limit_kmh), typical, self.speed_limit_kmh) / 3.6

    @cached_property
    def direction(self) -> Texts:
        """The point of the compass that each edge runs towards."""
        bearing = self._bearing(self.shapes.start[:-1], self.shapes.start[1:] - 1)
        return np.asarray(_COMPASS[np.round(bearing / 45).astype(int) % 8])

    @cached_property
    def end_bearing(self) -> Floats:
        """The bearing at which each edge arrives, in degrees."""
        return self._bearing(self.shapes.start[1:] - 2, self.shapes.start[1:] - 1)

    @cached_property
    def nodes(self) -> Nodes:
        """The junctions."""
        coded = pa.array(np.concatenate([self.source_id, self.target_id])).dictionary_encode()
        tail, head = np.array(coded.indices).reshape(2, -1)
        start, x, y = self.shapes
        vertex = np.empty(len(coded.dictionary), np.int64)
        vertex[head], vertex[tail] = start[1:] - 1, start[:-1]
        return Nodes(np.array(coded.dictionary), x[vertex], y[vertex], tail, head)

    @cached_property
    def onward(self) -> sparse.csr_array:
        """The line graph as a matrix, without U-turns."""
        turns, ahead = self.turns, np.abs(self.turns.angle) < U_TURN_DEGREES
        return sparse.csr_array(
            (np.ones(ahead.sum(), np.float32), (turns.source[ahead], turns.target[ahead])), (len(self),) * 2
        )

    @cached_property
    def turns(self) -> Turns:
        """The line graph."""
        tail, head = self.nodes.tail, self.nodes.head
        first_out = starts_of(tail, len(self.nodes.node_id))
        choices = np.diff(first_out)[head]
        source = np.repeat(np.arange(len(self), dtype=np.int32), choices)
        target = np.argsort(tail, kind="stable")[ranges(first_out[head], choices)].astype(np.int32)
        first = self.shapes.start[:-1]
        angle = self._bearing(first, first + 1)[target] - self.end_bearing[source]
        return Turns(starts_of(source, len(self)), source, target, (angle + 180) % 360 - 180)

    def _bearing(self, first: Ints, last: Ints) -> Floats:
        _, x, y = self.shapes
        return np.asarray(np.degrees(np.arctan2(x[last] - x[first], y[last] - y[first])))
