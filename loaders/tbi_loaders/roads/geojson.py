"""Roads in GeoJSON. It is parsed here, since GDAL rounds large ids."""

from typing import Any

import numpy as np
import shapely

from tbi_graph.errors import InputError
from tbi_loaders.roads.raw import RawRoads, record_table


def read_geojson(documents: list[Any]) -> RawRoads:
    """Return the roads in parsed GeoJSON: a feature collection, or features one to a line."""
    features = [feature for document in documents for feature in document.get("features", [document])]
    records = [_feature_record(feature) for feature in features]
    if not any(record["geometry"] for record in records):
        raise InputError("it has no LineString features, so it holds no roads.")
    crs_member = documents[0].get("crs") or {}
    crs = crs_member.get("properties", {}).get("name")
    return RawRoads(record_table(records, crs))


def _feature_record(feature: dict[str, Any]) -> dict[str, Any]:
    """Return a feature's properties and geometry. Its own id counts unless a property has that name."""
    own_id = {"id": feature["id"]} if "id" in feature else {}
    properties = feature.get("properties") or {}
    return own_id | properties | {"geometry": _line(feature.get("geometry"))}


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
