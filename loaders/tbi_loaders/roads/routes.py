"""Turn the lines of routes, which overlap, into roads that each exist once.

Each route is walked in steps of a few metres. Where it runs along a road that an earlier route has laid, it follows
that road. Elsewhere it lays a new one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import ROUTE_CLASS
from tbi_graph.network.plane import Plane
from tbi_loaders.notes import note
from tbi_loaders.roads.attributes import tags

_STEP_M = 10.0
_SAME_ROAD_M = 14.0
_HEADING_M = 20.0
"""The length of a point's heading, so that a turn of 40° is as far as `_SAME_ROAD_M`."""
_SHORTEST_SHARED_STEPS = 3
_LONGEST_DETOUR_STEPS = 4
_STEPS_LOOKED_AHEAD = 10
_LONGEST_EDGE_STEPS = 25
_MOST_NAMES = 2
_NEW = -1

_OVERLAP_M = 1.0
_ROUTES_OVERLAP = 0.25
"""Lines are routes if this share of their length lies on others. In a map of streets it is close to none."""
_SHORTEST_ROUTE_M = 1000.0
_MOST_STEPS = 20_000_000


def are_routes(rows: pd.DataFrame, plane: Plane) -> bool:
    """Return whether some lines with no node ids are the routes of vehicles, and not the streets of a map."""
    lines_m = shapely.transform(rows["geometry"].to_numpy(), plane.project, interleaved=False)
    length_m = shapely.length(lines_m)
    if length_m.sum() > _MOST_STEPS * _STEP_M:
        return False
    if (rows["road_class"] == ROUTE_CLASS).all():
        return True
    directions = set(map(tags.direction, rows["oneway"], rows["road_class"], rows["junction"]))
    if np.median(length_m) < _SHORTEST_ROUTE_M or not directions <= {tags.FORWARD, tags.UNSTATED}:
        return False
    _, different = np.unique(shapely.to_wkb(lines_m), return_index=True)
    steps = [_steps_along(line) for line in lines_m[different]]
    points = np.concatenate(steps)
    line = np.repeat(np.arange(len(steps)), [len(own) for own in steps])
    distance_m, nearest = KDTree(points).query(points, k=2, distance_upper_bound=_STEP_M / 2 + _OVERLAP_M)
    found = np.isfinite(distance_m[:, 1])
    on_another = line[nearest[found]].min(axis=1) != line[nearest[found]].max(axis=1)
    return bool(on_another.sum() >= _ROUTES_OVERLAP * len(points))


def merge_routes(rows: pd.DataFrame, plane: Plane) -> pd.DataFrame:
    """Return a row for each stretch of road that some routes use, with node ids, and the names of those routes."""
    lines_m = shapely.transform(rows["geometry"].to_numpy(), plane.project, interleaved=False)
    roads = _Roads()
    for route in np.argsort(-shapely.length(lines_m), kind="stable").tolist():
        roads.add_route(route, _steps_along(lines_m[route]))

    stretches = list(roads.stretches())
    lon, lat = plane.unproject(roads.points[:, 0], roads.points[:, 1])
    lonlat = np.column_stack([lon, lat]).round(7)
    route_names = rows["name"].tolist()
    users = [roads.routes_at[stretch[len(stretch) // 2]] for stretch in stretches]
    merged = rows.iloc[[routes[0] for routes in users]].reset_index(drop=True)
    longest_m = _LONGEST_EDGE_STEPS * _STEP_M
    note(f"The lines are routes, which may overlap. They were merged into roads, in pieces of up to {longest_m:.0f} m.")
    return merged.assign(
        name=[_joined_names([route_names[route] for route in routes]) for routes in users],
        source=[f"n{stretch[0]}" for stretch in stretches],
        target=[f"n{stretch[-1]}" for stretch in stretches],
        geometry=shapely.simplify([shapely.linestrings(lonlat[stretch]) for stretch in stretches], 5e-6),
        road_class=merged["road_class"].replace("", ROUTE_CLASS),
        length=np.nan,
    )


def _joined_names(names: list[str]) -> str:
    different = sorted(set(names) - {""})
    more = len(different) - _MOST_NAMES
    return " / ".join(different[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _steps_along(line_m: shapely.LineString) -> Floats:
    """Return evenly spaced points of a line. Each row is x, y and the heading as a vector."""
    vertices = shapely.get_coordinates(line_m) @ np.array([1, 1j])
    along_m = np.append(0, np.cumsum(np.abs(np.diff(vertices))))
    steps = max(math.ceil(along_m[-1] / _STEP_M), 1)
    points = np.interp(np.linspace(0, along_m[-1], steps + 1), along_m, vertices)
    direction = np.gradient(points)
    heading = _HEADING_M * direction / np.maximum(np.abs(direction), 1e-9)
    return np.column_stack([points.real, points.imag, heading.real, heading.imag])


class _Roads:
    """The roads laid so far, as a directed graph of points."""

    def __init__(self) -> None:
        self.points: Floats = np.empty((0, 4))
        self.routes_at: dict[int, list[int]] = defaultdict(list)
        self._following: dict[int, list[int]] = defaultdict(list)

    def add_route(self, route: int, steps: Floats) -> None:
        """Walk a route, following the roads that exist and laying the rest."""
        vertex = self._shared_vertices(steps)
        is_new = vertex == _NEW
        vertex[is_new] = len(self.points) + np.arange(is_new.sum())
        self.points = np.concatenate([self.points, steps[is_new]])
        here, *ahead = vertex.tolist()
        self.routes_at[here].append(route)
        for there in ahead:
            if not self._leads_to(here, there):
                if self._leads_to(there, here):  # the nearest point of the road lay a step behind
                    continue
                self._following[here].append(there)
            self.routes_at[there].append(route)
            here = there

    def stretches(self) -> Iterator[list[int]]:
        """Yield the vertices of each stretch between two junctions, cut into pieces that are not too long."""
        ways_in = np.bincount(
            [there for ahead in self._following.values() for there in ahead], minlength=len(self.points)
        )
        is_junction = [ways_in[vertex] != 1 or len(self._following[vertex]) != 1 for vertex in range(len(self.points))]
        for start in np.flatnonzero(is_junction).tolist():
            for second in self._following[start]:
                chain = [start, second]
                while not is_junction[chain[-1]]:
                    chain.append(self._following[chain[-1]][0])
                pieces = math.ceil((len(chain) - 1) / _LONGEST_EDGE_STEPS)
                cuts = np.linspace(0, len(chain) - 1, pieces + 1).round().astype(int).tolist()
                for first, last in pairwise(cuts):
                    yield chain[first : last + 1]

    def _shared_vertices(self, steps: Floats) -> Ints:
        """Return the existing vertex that each step of a route stands for, or `_NEW`."""
        vertex = np.full(len(steps), _NEW)
        low = steps[:, :2].min(axis=0) - _SAME_ROAD_M
        high = steps[:, :2].max(axis=0) + _SAME_ROAD_M
        nearby = np.flatnonzero(((self.points[:, :2] >= low) & (self.points[:, :2] <= high)).all(axis=1))
        tree = KDTree(self.points[nearby], balanced_tree=False)
        distance_m, nearest = tree.query(steps, distance_upper_bound=_SAME_ROAD_M)
        is_shared = np.isfinite(distance_m)
        vertex[is_shared] = nearby[nearest[is_shared]]

        runs = list(pairwise([0, *(np.flatnonzero(np.diff(is_shared)) + 1).tolist(), len(steps)]))
        for first, end in runs[1:-1]:  # a corner that is drawn a little wider is the same road
            is_detour = not is_shared[first] and end - first <= _LONGEST_DETOUR_STEPS
            if is_detour and self._leads_to(vertex[first - 1], vertex[end]):
                vertex[first:end] = vertex[first - 1]
        is_shared = vertex != _NEW
        for first, end in pairwise([0, *(np.flatnonzero(np.diff(is_shared)) + 1).tolist(), len(steps)]):
            if end - first < _SHORTEST_SHARED_STEPS:  # the route only brushes against that road
                vertex[first:end] = _NEW
        return vertex

    def _leads_to(self, start: int, goal: int) -> bool:
        """Return whether a vertex is another, or lies a few steps ahead of it."""
        frontier = [start]
        for _ in range(_STEPS_LOOKED_AHEAD):
            if goal in frontier:
                return True
            frontier = [there for here in frontier for there in self._following[here]]
        return False
