"""Tables as GeoPackage and GeoParquet, each with its CRS and its data dictionary."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from tbi_graph.exports.schema import TableSpec

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), list: pa.list_(pa.string())}


class Layer(NamedTuple):
    """A table with its shapes. They are all None if it has no geometry."""

    spec: TableSpec
    rows: list[dict[str, Any]]
    shapes: list[Any]

    def to_arrow(self) -> pa.Table:
        """Typed columns, each with its description, and `geometry` as WKB."""
        fields = [
            pa.field(name, _TYPES[kind], metadata={"description": about})
            for name, (kind, about) in self.spec.columns.items()
        ]
        table = pa.Table.from_pylist(self.rows, pa.schema(fields))
        wkb = pa.array([shape and shapely.to_wkb(shape) for shape in self.shapes], pa.binary())
        return table.append_column("geometry", wkb) if self.spec.drawn_by else table

    @property
    def geometry_type(self) -> str:
        """The one type that all its shapes have."""
        drawn_by = self.spec.drawn_by or ""
        return "Point" if drawn_by == "lon" else "MultiLineString" if drawn_by.endswith("_ids") else "LineString"


def write_geoparquet(path: Path, layer: Layer) -> None:
    """GeoParquet 1.1, or plain Parquet for a table with no geometry."""
    from pyproj import CRS

    column = {"encoding": "WKB", "geometry_types": [layer.geometry_type], "crs": CRS("OGC:CRS84").to_json_dict()}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    metadata = {"data_dictionary": json.dumps(layer.spec.described())} | (
        {"geo": json.dumps(geo)} if layer.spec.drawn_by else {}
    )
    pq.write_table(layer.to_arrow().replace_schema_metadata(metadata), path)


def write_geopackage(path: Path, layers: list[Layer]) -> None:
    """A layer for each table, and one more that describes their columns."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    dictionary = [{"layer": layer.spec.name, **entry} for layer in layers for entry in layer.spec.described()]
    try:
        for layer in layers:
            table = layer.to_arrow()
            for at, field in enumerate(table.schema):
                if pa.types.is_list(field.type):
                    table = table.set_column(at, field.name, pc.binary_join(table[at], ";"))
            spatial = {"geometry_name": "geometry", "geometry_type": layer.geometry_type, "crs": "EPSG:4326"}
            pyogrio.write_arrow(
                table, path, layer=layer.spec.name, driver="GPKG", **(spatial if layer.spec.drawn_by else {})
            )
        pyogrio.write_arrow(pa.Table.from_pylist(dictionary), path, layer="data_dictionary", driver="GPKG")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error
