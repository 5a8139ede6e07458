"""Tables from dictionaries, such as the features of GeoJSON."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import shapely

from tbi_loaders.files.tabular.tables import Table, memory_table, only_geometries, simplify, to_arrow

ShapeOf = Callable[[dict[str, Any] | None], shapely.Geometry | None]
"""Returns a GeoJSON geometry as a shape, or None if it is not of the kind that is wanted."""


def feature_table(documents: list[Any], shape_of: ShapeOf) -> Table | None:
    """Return parsed GeoJSON as a table, or None if it has no wanted shape. It may be features one to a line."""
    features = [feature for document in documents for feature in document.get("features", [document])]
    records = []
    for feature in features:
        own_id = {"id": feature["id"]} if "id" in feature else {}  # a property of that name wins
        properties = feature.get("properties") or {}
        records.append(own_id | properties | {"geometry": shape_of(feature.get("geometry"))})
    if not any(record["geometry"] for record in records):
        return None
    crs_member = documents[0].get("crs") or {}
    return record_table(records, crs_member.get("properties", {}).get("name"))


def record_table(records: Sequence[Mapping[str, Any]], crs: Any = None) -> Table:
    """Return dictionaries as a table. Values other than geometry become text, so that ids stay exact.

    Keys that differ only in case or punctuation make one column.
    """
    spellings_by_name: dict[str, list[str]] = {}
    for key in dict.fromkeys(key for record in records for key in record):
        spellings_by_name.setdefault(simplify(str(key)), []).append(key)
    columns = list(spellings_by_name.values())
    header = [str(spellings[0]) for spellings in columns]
    return memory_table(header, lambda column: _record_column(records, columns[column]), crs)


def _record_column(records: Sequence[Mapping[str, Any]], spellings: list[str]) -> pa.Array:
    """Return one column of the records. A record with several spellings of its key gives the value of the last."""
    values = [record.get(spellings[0]) for record in records]
    for key in spellings[1:]:
        values = [record.get(key, value) for record, value in zip(records, values, strict=True)]
    if any(isinstance(value, shapely.Geometry) for value in values):
        return to_arrow(only_geometries(values))
    return pa.array([_as_text(value) for value in values], pa.string())


def _as_text(value: Any) -> str | None:
    """Return a value as valid Unicode, or None if it is missing. A whole float gets no decimals."""
    if value is None:
        return None
    if not isinstance(value, float):
        return str(value).encode(errors="replace").decode()
    if math.isnan(value):
        return None
    return f"{value:.0f}" if value.is_integer() else str(value)
