"""The road network, packed small for the report's map."""

from typing import Any

import numpy as np
import shapely

from tbi_graph.arrays import Ints
from tbi_graph.network.model import Network

_STEPS_PER_DEGREE = 200_000  # a step is about half a metre
_OUTLYING_SHARE = 0.005
_MARGIN_DEGREES = 0.002
_CLASSES = (
    ("motorway", "trunk"),
    ("primary", "secondary"),
    ("tertiary",),
    ("residential", "unclassified", "living_street", "service", "busway"),
)
"""In the order of `ROAD_CLASSES` in page/network.js, which has one more for any other."""
_CLASS_RANK = {kind: rank for rank, kinds in enumerate(_CLASSES) for kind in kinds}
_UNCLASSED = len(_CLASSES)


def packed_roads(network: Network, vehicles: Ints) -> dict[str, Any]:
    """Return the edges as page/network.js reads them. Each point is stored as whole steps from the one before."""
    lines = shapely.simplify(network.geometry, 1 / _STEPS_PER_DEGREE)
    points = np.rint(shapely.get_coordinates(lines) * _STEPS_PER_DEGREE).astype(np.int64)
    names, name_of = np.unique(network.name, return_inverse=True)
    return {
        "ids": network.edge_id.tolist(),
        "names": names.tolist(),
        "name_of": name_of.tolist(),
        "classes": [_CLASS_RANK.get(kind.removesuffix("_link"), _UNCLASSED) for kind in network.road_class],
        "landmarks": None if network.landmark is None else network.landmark.tolist(),
        "sizes": shapely.get_num_points(lines).tolist(),
        "steps": np.diff(points, axis=0, prepend=0).ravel().tolist(),
        "scale": _STEPS_PER_DEGREE,
        "vehicles": vehicles.tolist(),
        "directions": network.direction.tolist(),
        "length_m": np.rint(network.length_m).astype(int).tolist(),
    }


def busy_bounds(network: Network, vehicles: Ints) -> list[float]:
    """Return west, south, east and north of nearly all the traffic, which may be a small part of the network."""
    weights = vehicles if vehicles.any() else np.ones_like(vehicles)
    shares = [_OUTLYING_SHARE, 1 - _OUTLYING_SHARE]
    south_west, north_east = np.quantile(network.end_lonlat, shares, axis=0, weights=weights, method="inverted_cdf")
    return [*(south_west - _MARGIN_DEGREES).tolist(), *(north_east + _MARGIN_DEGREES).tolist()]
