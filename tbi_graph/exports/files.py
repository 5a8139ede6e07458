"""Write tables to a file, in the format that its suffix names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tbi_graph.atomic import replacing
from tbi_graph.errors import InputError, WorkspaceError
from tbi_graph.exports.geofiles import write_geopackage, write_geoparquet
from tbi_graph.exports.layers import Layer
from tbi_graph.exports.schema import Column, TableSpec
from tbi_graph.exports.text import CRS84, csv_text, geojson_text, json_text

_FORMATS = ("gpkg", "parquet", "geoparquet", "geojson", "csv", "json")


def format_of(path: Path) -> str:
    """Return a file's suffix in lower case, without its dot."""
    return path.suffix.lower().lstrip(".")


def check_format(path: Path) -> str:
    """Return the format that a file's suffix names, or raise `InputError` if it names none."""
    if format_of(path) not in _FORMATS:
        raise InputError(f"Cannot tell a format from {path.name!r}. End it with .{', .'.join(_FORMATS)}.")
    return format_of(path)


def save(path: Path, whole: Any, layers: list[Layer]) -> None:
    """Write a file. JSON holds `whole`, a GeoPackage holds every layer, and any other format holds the first."""
    form = check_format(path)
    if form == "json":
        _write_text(path, json_text(whole))
    elif form == "geojson":
        _write_text(path, geojson_text(layers[0]))
    elif form == "csv":
        _write_csv(path, layers[0])
    elif form == "gpkg":
        with writing(path) as scratch:
            write_geopackage(scratch, layers)
    else:
        with writing(path) as scratch:
            write_geoparquet(scratch, layers[0])


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes the user's file only if it is written whole."""
    try:
        with replacing(path) as scratch:
            yield scratch
    except OSError as error:
        raise WorkspaceError(f"Cannot write {path}: {error.strerror or error}.") from error


def _write_text(path: Path, text: str) -> None:
    with writing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def _write_csv(path: Path, layer: Layer) -> None:
    """Write a table with its shapes as WKT, and its data dictionary in a second file beside it."""
    spec = layer.spec
    if spec.drawn_by:
        spec = spec._replace(columns=spec.columns | {"wkt": Column(str, f"Its geometry, in {CRS84}")})
    rows = [{**row, "wkt": shape.wkt if shape else None} for row, shape in zip(layer.rows, layer.shapes, strict=True)]
    _write_text(path, csv_text(list(spec.columns), rows))
    _write_text(path.with_name(f"{path.name}-metadata.json"), json_text(_csv_metadata(path.name, spec)))


def _csv_metadata(file_name: str, spec: TableSpec) -> dict[str, Any]:
    """Describe a CSV file's columns, as the W3C's CSV on the Web has it."""
    columns = []
    for entry in spec.dictionary():
        column: dict[str, Any] = {
            "name": entry["column"],
            "titles": entry["column"],
            "dc:description": entry["description"],
            "datatype": entry["type"],
        }
        if entry["type"] == "list":
            column |= {"datatype": "string", "separator": ";"}
        elif entry["type"] == "boolean":
            column["datatype"] = {"base": "boolean", "format": "True|False"}
        columns.append(column)
    return {"@context": "http://www.w3.org/ns/csvw", "url": file_name, "tableSchema": {"columns": columns}}
