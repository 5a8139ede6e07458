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
from tbi_graph.exports.geofiles import Layer, write_geopackage, write_geoparquet
from tbi_graph.exports.schema import TableSpec
from tbi_graph.network.model import Network

Rows = list[dict[str, Any]]
_FORMATS = ("gpkg", "parquet", "geoparquet", "geojson", "csv", "json")
_CRS84 = "urn:ogc:def:crs:OGC:1.3:CRS84"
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


def layer_of(spec: TableSpec, rows: Rows, network: Network) -> Layer:
    """A table with its shapes."""
    return Layer(spec, rows, [geometry_of(spec, row, network) for row in rows])


def table_text(form: str, layer: Layer) -> str:
    """One table as `csv` or `geojson`."""
    if form == "csv":
        return csv_text(list(layer.spec.columns), layer.rows)
    if form != "geojson":
        raise InputError(f"{form!r} is not a text format. Use json, csv or geojson.")
    features = [
        {"type": "Feature", "properties": row, "geometry": shape.__geo_interface__ if shape else None}
        for row, shape in zip(layer.rows, layer.shapes, strict=True)
    ]
    about = {"crs": {"type": "name", "properties": {"name": _CRS84}}, "data_dictionary": layer.spec.described()}
    return json.dumps({"type": "FeatureCollection", "features": features, **about}, ensure_ascii=False) + "\n"


def save(path: Path, whole: Any, layers: list[Layer]) -> None:
    """Write the format that the suffix names. JSON takes `whole`, GeoPackage every layer, and the others the first."""
    form = path.suffix.lower().lstrip(".")
    if form not in _FORMATS:
        raise InputError(f"Cannot tell a format from {path.name!r}. End it with .{', .'.join(_FORMATS)}.")
    with writing(path) as scratch:
        if form == "gpkg":
            write_geopackage(scratch, layers)
        elif form.endswith("parquet"):
            write_geoparquet(scratch, layers[0])
        else:
            text = (
                json_text(whole)
                if form == "json"
                else _csv_file(path, layers[0])
                if form == "csv"
                else table_text(form, layers[0])
            )
            scratch.write_text(text, encoding="utf-8", newline="")


def describe_csv(path: Path, dictionary: list[dict[str, str]]) -> None:
    """CSV has no room for a dictionary, so it goes beside the file, as the W3C's CSV on the Web has it."""
    columns = [
        {"name": entry["column"], "dc:description": entry["description"]}
        | ({"datatype": "string", "separator": ";"} if entry["type"] == "list" else {"datatype": entry["type"]})
        for entry in dictionary
    ]
    with writing(path.with_name(f"{path.name}-metadata.json")) as scratch:
        about = {"@context": "http://www.w3.org/ns/csvw", "url": path.name, "tableSchema": {"columns": columns}}
        scratch.write_text(json_text(about), encoding="utf-8")


def _csv_file(path: Path, layer: Layer) -> str:
    spec = layer.spec._replace(
        columns=layer.spec.columns | ({"wkt": (str, f"Its geometry, in {_CRS84}")} if layer.spec.drawn_by else {})
    )
    describe_csv(path, spec.described())
    return csv_text(
        list(spec.columns),
        [row | {"wkt": shape and shape.wkt} for row, shape in zip(layer.rows, layer.shapes, strict=True)],
    )


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes the user's file only if it is written whole."""
    try:
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        raise WorkspaceError(f"Cannot write {path}: {error.strerror or error}.") from error
