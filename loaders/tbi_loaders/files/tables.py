"""One view of a table, whether it is delimited text, Parquet or a DataFrame."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from tbi_graph.errors import InputError
from tbi_loaders.files import delimited
from tbi_loaders.files.inputs import Input, damage_explained

Synonyms = Mapping[str, str]
"""For each role, the headers that may stand for it: simplified, separated by spaces, best first."""

_BATCH_ROWS = 1 << 18


@dataclass(frozen=True)
class Table:
    """Columns that can be read a chunk at a time, more than once."""

    header: list[str] | None
    width: int
    read: Callable[[list[int], Counter[str]], Iterator[list[pa.Array]]]
    crs: Any = None

    def chunks(self, roles: Mapping[str, int], dropped: Counter[str] | None = None) -> Iterator[dict[str, pa.Array]]:
        """The columns that play each role. Malformed rows are counted in `dropped`."""
        for arrays in self.read(list(roles.values()), Counter() if dropped is None else dropped):
            if len(arrays[0]):
                yield dict(zip(roles, arrays, strict=True))


def simplify(header: str) -> str:
    """A header without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", header.lower())


def listed(header: Sequence[str] | None) -> str:
    """A header, short enough for a message."""
    return textwrap.shorten(", ".join(header or ["no header"]), 200, placeholder=" ...")


def recognise(header: Sequence[str], synonyms: Synonyms) -> dict[str, int]:
    """The column that plays each role, where there is one."""
    simple = [simplify(name) for name in header]
    roles: dict[str, int] = {}
    for role, names in synonyms.items():
        for name in names.split():
            if name in simple and simple.index(name) not in roles.values():
                roles[role] = simple.index(name)
                break
    return roles


@contextmanager
def open_table(file: Input, encoding: str | None, synonyms: Synonyms) -> Iterator[Table]:
    """Open a Parquet or delimited file. The header is the first line that names two roles."""
    if not file.head().startswith(b"PAR1"):
        dialect = delimited.sniff(file, encoding, lambda cells: len(recognise(cells, synonyms)) >= 2)

        def read_text(columns: list[int], dropped: Counter[str]) -> Iterator[list[pa.Array]]:
            return delimited.read_rows(file, encoding, dialect, columns, dropped)

        yield Table(dialect.header, dialect.width, read_text)
        return
    with file.plain() as path:
        with damage_explained():
            parquet = pq.ParquetFile(path)
            names, metadata = parquet.schema_arrow.names, parquet.schema_arrow.metadata

        def read_parquet(columns: list[int], _: Counter[str]) -> Iterator[list[pa.Array]]:
            with damage_explained():
                for batch in parquet.iter_batches(_BATCH_ROWS, columns=[names[at] for at in set(columns)]):
                    batch.validate(full=True)
                    yield [batch.column(batch.schema.names.index(names[at])) for at in columns]

        with parquet:
            yield Table(names, len(names), read_parquet, _geoparquet_crs(metadata or {}))


def frame_table(frame: Any) -> Table:
    """A DataFrame or GeoDataFrame. Named levels of its index count as columns."""
    if not hasattr(frame, "columns"):
        raise InputError(f"Expected a path or a DataFrame, not {type(frame).__name__}.")
    columns = {str(name): frame.index.get_level_values(name) for name in frame.index.names if name}
    columns |= {str(name): frame.iloc[:, at] for at, name in enumerate(frame.columns)}
    if frame.index.dtype.kind == "M" and not frame.index.name:
        columns.setdefault("t", frame.index)
    series = list(columns.values())

    def read(wanted: list[int], _: Counter[str]) -> Iterator[list[pa.Array]]:
        yield [to_arrow(series[at]) for at in wanted]

    return Table(list(columns), len(columns), read, getattr(frame, "crs", None))


def to_arrow(values: Any) -> pa.Array:
    """Any column as Arrow: geometry as WKB, and mixed values as text."""
    if values.dtype.kind == "O" and any(isinstance(value, shapely.Geometry) for value in islice(values, 100)):
        return pa.array(shapely.to_wkb(np.array([v if isinstance(v, shapely.Geometry) else None for v in values])))
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        array = pa.array([None if value is None or value != value else str(value) for value in values], pa.string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _geoparquet_crs(metadata: dict[bytes, bytes]) -> Any:
    try:
        geo = json.loads(metadata[b"geo"])
        return geo["columns"][geo["primary_column"]].get("crs")
    except (KeyError, ValueError, TypeError):
        return None
