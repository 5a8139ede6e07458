"""A result's tables as text and as files."""

import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import shapely

from tbi_graph.atomic import replacing
from tbi_graph.errors import InputError, WorkspaceError
from tbi_graph.network.model import Network
from tbi_graph.report.dictionary import TableSpec

Rows = list[dict[str, Any]]
_FORMULA = re.compile(r"\s*([=@]|[-+].*[^\w#:.,-])|[\t\r]", re.DOTALL)


def spreadsheet_safe(text: str) -> str:
    """Text that no spreadsheet runs. An id such as `-12#3` can call nothing, and is left as it is."""
    return f"'{text}" if _FORMULA.match(text) else text


def json_text(value: Any) -> str:
    """JSON. Values that it has no type for, such as Neo4j's dates, become text."""
    return json.dumps(value, indent=2, ensure_ascii=False, default=str) + "\n"


def csv_text(columns: list[str], rows: Rows) -> str:
    """CSV with a header. Lists are joined with semicolons."""

    def cell(value: Any) -> Any:
        if isinstance(value, dict):
            return json.dumps(value, default=str)
        text = ";".join(map(str, value)) if isinstance(value, list) else value
        return spreadsheet_safe(text) if isinstance(text, str) else text

    writer = csv.writer(buffer := io.StringIO(), lineterminator="\n")
    writer.writerows([map(cell, columns), *([cell(row.get(name)) for name in columns] for row in rows)])
    return buffer.getvalue()


def geometry_of(spec: TableSpec, row: dict[str, Any], network: Network) -> Any:
    """A row's shape. It has none if its edges are no longer in the network."""
    drawn = row[spec.drawn_by] if spec.drawn_by else None
    if spec.drawn_by == "lon":
        return shapely.Point(drawn, row["lat"])
    if isinstance(drawn, list):
        lines = [network.geometry[network.rows[edge_id]] for edge_id in drawn if edge_id in network.rows]
        return shapely.MultiLineString(lines) if lines else None
    return network.geometry[network.rows[drawn]] if drawn in network.rows else None


def table_text(form: str, spec: TableSpec, rows: Rows, network: Network) -> str:
    """One table as `csv` or `geojson`."""
    if form == "csv":
        return csv_text(list(spec.columns), rows)
    if form != "geojson":
        raise InputError(f"{form!r} is not a text format. Use json, csv or geojson.")
    shapes = (geometry_of(spec, row, network) for row in rows)
    features = [
        {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__ if shape else None}
        for row, shape in zip(rows, shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def save(path: Path, whole: dict[str, Any], spec: TableSpec, rows: Rows, network: Network) -> None:
    """Write a run as JSON, or one of its tables in the format that the suffix names."""
    form = path.suffix.lower().lstrip(".")
    if form not in ("json", "csv", "geojson"):
        raise InputError(f"Cannot tell a format from {path.name!r}. End it with .csv, .geojson or .json.")
    with writing(path) as scratch:
        text = json_text(whole) if form == "json" else table_text(form, spec, rows, network)
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes the user's file only if it is written whole."""
    try:
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        raise WorkspaceError(f"Cannot write {path}: {error.strerror or error}.") from error
