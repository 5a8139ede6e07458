"""Roads in the formats that GDAL reads for us: GeoPackage, shapefile and FlatGeobuf."""

import warnings
from collections.abc import Iterable

import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import memory_table
from tbi_loaders.files.text import Opening
from tbi_loaders.roads.raw import RawRoads, RoadReading

_GEOPACKAGE_SIGNATURE = b"SQLite format 3"
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_FLATGEOBUF_SIGNATURE = b"fgb\x03"


def is_gis_file(opening: Opening) -> bool:
    """Return whether a file is a GeoPackage, a shapefile or FlatGeobuf."""
    return opening.head.startswith((_GEOPACKAGE_SIGNATURE, _SHAPEFILE_SIGNATURE, _FLATGEOBUF_SIGNATURE))


def read_layer(file: Input, reading: RoadReading) -> RawRoads:
    """Return the roads in a file's layer of lines."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with file.decompressed_path() as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            layer = _choose_layer(pyogrio.list_layers(path), reading.layer)
            metadata, table = pyogrio.read_arrow(path, layer=layer, encoding=reading.encoding)
            table.validate(full=True)
        except (DataLayerError, DataSourceError, OSError) as error:
            raise InputError(f"it is damaged, or lacks a file that belongs with it ({error}).") from error
    geometry_name = metadata["geometry_name"] or "wkb_geometry"
    header = ["geometry" if name == geometry_name else name for name in table.column_names]

    def read_column(column: int) -> pa.Array:
        array = table.column(column).combine_chunks()
        return getattr(array, "storage", array)  # geometry may come as an extension type around its WKB

    return RawRoads(memory_table(header, read_column, metadata["crs"]))


def _choose_layer(layers: Iterable[tuple[str, str | None]], asked_for: str | None) -> str:
    """Return the layer that was asked for, else the only one of lines, else the first named `edges` or `roads`.

    Each of `layers` is a name and a type of geometry.
    """
    line_layers = [name for name, kind in layers if kind and ("Line" in kind or kind == "Unknown")]
    if asked_for:
        candidates = [name for name in line_layers if name == asked_for]
    elif len(line_layers) == 1:
        candidates = line_layers
    else:
        candidates = [name for name in line_layers if name in ("edges", "roads")]
    if not candidates:
        raise InputError(f"its layers of lines are: {', '.join(line_layers) or 'none'}. Choose one with --layer.")
    return candidates[0]
