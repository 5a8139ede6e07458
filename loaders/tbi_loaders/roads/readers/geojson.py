"""Roads in GeoJSON. It is parsed here, since GDAL rounds large ids."""

from typing import Any

import numpy as np
import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.tabular.records import feature_table
from tbi_loaders.roads.raw import RawRoads


def read_geojson(documents: list[Any]) -> RawRoads:
    """Return the roads in parsed GeoJSON: a feature collection, or features one to a line."""
    table = feature_table(documents, _line)
    if table is None:
        raise InputError("it has no LineString features, so it holds no roads.")
    return RawRoads(table)


def _line(geometry: dict[str, Any] | None) -> shapely.Geometry | None:
    """Return a GeoJSON geometry as a line or several in two dimensions, or None if it holds no line."""
    if not geometry:
        return None
    kind = geometry.get("type")
    if kind == "LineString":
        parts = [geometry["coordinates"]]
    elif kind == "MultiLineString":
        parts = geometry["coordinates"]
    else:
        return None
    lines = []
    with np.errstate(invalid="ignore"):
        for part in parts:
            if len(part) > 1:
                points = np.array([point[:2] for point in part], float)
                lines.append(shapely.linestrings(points))
    if not lines:
        return None
    return lines[0] if len(lines) == 1 else shapely.multilinestrings(lines)
