"""Tables as GeoPackage and GeoParquet, each with its CRS and its data dictionary."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tbi_graph.exports.layers import Layer


def write_geoparquet(path: Path, layer: Layer) -> None:
    """Write GeoParquet 1.1, or plain Parquet for a table with no geometry."""
    from pyproj import CRS

    metadata = {"data_dictionary": json.dumps(layer.spec.dictionary())}
    if layer.spec.drawn_by:
        geometry = {"encoding": "WKB", "geometry_types": [layer.geometry_type], "crs": CRS("OGC:CRS84").to_json_dict()}
        geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
        metadata["geo"] = json.dumps(geo)
    pq.write_table(layer.to_arrow().replace_schema_metadata(metadata), path)


def write_geopackage(path: Path, layers: list[Layer]) -> None:
    """Write a layer for each table, and one more that describes their columns."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    dictionary = [{"layer": layer.spec.name, **entry} for layer in layers for entry in layer.spec.dictionary()]
    try:
        for layer in layers:
            spatial = {}
            if layer.spec.drawn_by:
                spatial = {"geometry_name": "geometry", "geometry_type": layer.geometry_type, "crs": "EPSG:4326"}
            table = _with_lists_joined(layer.to_arrow())
            pyogrio.write_arrow(table, path, layer=layer.spec.name, driver="GPKG", **spatial)
        pyogrio.write_arrow(pa.Table.from_pylist(dictionary), path, layer="data_dictionary", driver="GPKG")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error


def _with_lists_joined(table: pa.Table) -> pa.Table:
    """Join each list with semicolons, since a GeoPackage has no type for lists."""
    for position, field in enumerate(table.schema):
        if pa.types.is_list(field.type):
            table = table.set_column(position, field.name, pc.binary_join(table[position], ";"))
    return table
