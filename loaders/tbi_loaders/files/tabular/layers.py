"""Tables from the formats that GDAL reads for us: GeoPackage, shapefile and FlatGeobuf."""

import warnings
from collections.abc import Callable

import pyarrow as pa

from tbi_graph.errors import InputError
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.tables import Table, memory_table
from tbi_loaders.files.text import Opening

Layers = list[tuple[str, str | None]]
"""The name of each layer, and its type of geometry."""

SIDECAR_SUFFIXES = {".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd"}
"""The files that lie beside a shapefile, and are read through it."""

_GEOPACKAGE_SIGNATURE = b"SQLite format 3"
_SHAPEFILE_SIGNATURE = b"\0\0\x27\x0a"
_FLATGEOBUF_SIGNATURE = b"fgb\x03"


def is_gis_file(opening: Opening) -> bool:
    """Return whether a file is a GeoPackage, a shapefile or FlatGeobuf."""
    return opening.head.startswith((_GEOPACKAGE_SIGNATURE, _SHAPEFILE_SIGNATURE, _FLATGEOBUF_SIGNATURE))


def layer_table(file: Input, encoding: str | None, choose: Callable[[Layers], str]) -> Table:
    """Return the layer that `choose` names, with its shapes as WKB in the column `geometry`."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with file.decompressed_path() as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            layer = choose([(name, kind) for name, kind in pyogrio.list_layers(path)])
            metadata, table = pyogrio.read_arrow(path, layer=layer, encoding=encoding)
            table.validate(full=True)
        except (DataLayerError, DataSourceError, OSError) as error:
            raise InputError(f"it is damaged, or lacks a file that belongs with it ({error}).") from error
    geometry_name = metadata["geometry_name"] or "wkb_geometry"
    header = ["geometry" if name == geometry_name else name for name in table.column_names]

    def read_column(column: int) -> pa.Array:
        array = table.column(column).combine_chunks()
        return getattr(array, "storage", array)  # geometry may come as an extension type around its WKB

    return memory_table(header, read_column, metadata["crs"])
