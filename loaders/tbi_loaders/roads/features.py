"""Roads as GIS features: GeoJSON, GeoPackage, shapefile and FlatGeobuf."""

import warnings
from typing import Any

import numpy as np
import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import Table
from tbi_loaders.roads.rows import record_table


def read_geojson(documents: list[Any]) -> Table:
    """A feature collection, or features one to a line. Parsed here, since GDAL rounds large ids."""
    features = [f for document in documents for f in document.get("features", [document])]
    records = []
    for feature in features:
        fallback = {"id": feature["id"]} if "id" in feature else {}
        records.append(fallback | (feature.get("properties") or {}) | {"geometry": _line(feature.get("geometry"))})
    if not any(record["geometry"] for record in records):
        raise InputError("it has no LineString features, so it holds no roads.")
    crs = (documents[0].get("crs") or {}).get("properties", {}).get("name")
    return record_table(records, crs)


def read_layer(file: Input, layer: str | None, encoding: str | None) -> Table:
    """The layer of lines in a file that GDAL reads."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with file.decompressed_path() as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            lines = [name for name, kind in pyogrio.list_layers(path) if kind and ("Line" in kind or kind == "Unknown")]
            chosen = layer or next((name for name in lines if len(lines) == 1 or name in ("edges", "roads")), None)
            if chosen not in lines:
                raise InputError(f"its layers of lines are: {', '.join(lines) or 'none'}. Choose one with --layer.")
            meta, table = pyogrio.read_arrow(path, layer=chosen, encoding=encoding)
            table.validate(full=True)
        except (DataLayerError, DataSourceError, OSError) as error:
            raise InputError(f"it is damaged, or lacks a file that belongs with it ({error}).") from error
    geometry = meta["geometry_name"] or "wkb_geometry"
    header = ["geometry" if name == geometry else name for name in table.column_names]

    def column(at: int) -> Any:
        array = table.column(at).combine_chunks()
        return getattr(array, "storage", array)

    return Table(header, len(header), lambda wanted, _: iter([[column(at) for at in wanted]]), meta["crs"])


def _line(geometry: dict[str, Any] | None) -> Any:
    kind = geometry and geometry.get("type")
    if not geometry or kind not in ("LineString", "MultiLineString"):
        return None
    parts = [geometry["coordinates"]] if kind == "LineString" else geometry["coordinates"]
    with np.errstate(invalid="ignore"):
        lines = [shapely.linestrings(np.array([point[:2] for point in part], float)) for part in parts if len(part) > 1]
    return lines[0] if len(lines) == 1 else shapely.multilinestrings(lines) if lines else None
