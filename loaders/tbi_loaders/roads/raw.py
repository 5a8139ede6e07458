"""What every road reader returns, and what it is told."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import pyarrow as pa
import shapely

from tbi_loaders.files.tables import Table, memory_table, only_geometries, simplify, to_arrow


class RoadReading(NamedTuple):
    """The settings for reading a road file."""

    layer: str | None
    encoding: str | None
    stack: ExitStack
    """Holds open whatever a reader's tables need, until the network is built."""


class RawRoads(NamedTuple):
    """Roads as read. The headers that mean something are `EDGE_SYNONYMS` and `NODE_SYNONYMS` in `rows.py`."""

    edges: Table
    nodes: Table | None = None
    """The positions of the nodes, if the format keeps them apart from the edges."""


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
