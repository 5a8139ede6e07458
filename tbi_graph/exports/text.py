"""Tables as JSON, CSV and GeoJSON text."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from typing import Any

from tbi_graph.exports.layers import Layer, Rows

CRS84 = "urn:ogc:def:crs:OGC:1.3:CRS84"
_FORMULA = re.compile(r"\s*([=@]|[-+].*[^\w#:.,;-])|[\t\r]", re.DOTALL)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. Ids such as `-12#3` or `-3;-4` are left alone."""
    return f"'{text}" if _FORMULA.match(text) else text


def json_text(value: Any) -> str:
    """Return indented JSON. Values that JSON has no type for become text, such as Neo4j's dates, or null."""
    return json.dumps(_finite(value), indent=2, ensure_ascii=False, default=str) + "\n"


def csv_text(columns: Sequence[str], rows: Rows) -> str:
    """Return CSV with a header. Lists are joined with semicolons."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(_csv_cell(name) for name in columns)
    for row in rows:
        writer.writerow(_csv_cell(row.get(name)) for name in columns)
    return buffer.getvalue()


def geojson_text(layer: Layer) -> str:
    """Return a feature collection, with its CRS and its data dictionary."""
    features = [
        {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__ if shape else None}
        for row, shape in zip(layer.rows, layer.shapes, strict=True)
    ]
    collection = {
        "type": "FeatureCollection",
        "features": features,
        "crs": {"type": "name", "properties": {"name": CRS84}},
        "data_dictionary": layer.spec.dictionary(),
    }
    return json.dumps(_finite(collection), ensure_ascii=False) + "\n"


def _finite(value: Any) -> Any:
    """Return a value with None in place of each NaN or infinity within it."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Any) -> Any:
    value = _finite(value)
    if isinstance(value, dict):
        return json.dumps(value, default=str)
    if isinstance(value, list):
        return spreadsheet_safe(";".join(map(str, value)))
    return spreadsheet_safe(value) if isinstance(value, str) else value
