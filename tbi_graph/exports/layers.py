"""A table's rows together with their shapes on the map."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import shapely

from tbi_graph.exports.schema import Column, TableSpec
from tbi_graph.network.model import Network

if TYPE_CHECKING:
    import pandas as pd

Rows = Sequence[Mapping[str, Any]]

_ARROW_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_(), list: pa.list_(pa.string())}


class Layer(NamedTuple):
    """A table, and a Shapely shape or None for each of its rows."""

    spec: TableSpec
    rows: Rows
    shapes: list[Any]

    @property
    def geometry_type(self) -> str:
        """The one type that all its shapes have."""
        drawn_by = self.spec.drawn_by or ""
        if drawn_by == "lon":
            return "Point"
        return "MultiLineString" if drawn_by.endswith("_ids") else "LineString"

    def to_arrow(self) -> pa.Table:
        """Return typed columns, each with its description, and `geometry` as WKB if the table is drawn."""
        fields = [
            pa.field(name, _ARROW_TYPES[column.type], metadata={"description": column.description})
            for name, column in self.spec.columns.items()
        ]
        table = pa.Table.from_pylist(self.rows, pa.schema(fields))
        if not self.spec.drawn_by:
            return table
        wkb = [shapely.to_wkb(shape) if shape else None for shape in self.shapes]
        return table.append_column("geometry", pa.array(wkb, pa.binary()))


def layer_of(spec: TableSpec, rows: Rows, network: Network) -> Layer:
    """Give each row of a table its shape, in WGS84."""
    return Layer(spec, rows, [_shape_of(row, spec.drawn_by, network) for row in rows])


def frame_of(spec: TableSpec, rows: Rows) -> "pd.DataFrame":
    """Return a table as a DataFrame. A column's type does not depend on the rows that it happens to have."""
    import pandas as pd

    frame = pd.DataFrame(rows, columns=list(spec.columns))
    return frame.astype({name: _pandas_type(column) for name, column in spec.columns.items()})


def _pandas_type(column: Column) -> type:
    if column.type is int and column.optional:
        return float
    if column.type is list or (column.type is bool and column.optional):
        return object
    return column.type


def _shape_of(row: Mapping[str, Any], drawn_by: str | None, network: Network) -> Any:
    """Return a row's shape. It has none if its edges are no longer in the network."""
    if drawn_by is None:
        return None
    if drawn_by == "lon":
        return shapely.Point(row["lon"], row["lat"])
    named = row[drawn_by]
    if isinstance(named, list):
        lines = [network.geometry[network.rows[edge_id]] for edge_id in named if edge_id in network.rows]
        return shapely.MultiLineString(lines) if lines else None
    return network.geometry[network.rows[named]] if named in network.rows else None
