"""One view of a table, whether it is delimited text, JSON, Parquet, a workbook or a DataFrame.

A role is what a column means to a reader, such as `time` or `lon`, whatever its header calls it.
"""

import json
import logging
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from tbi_graph.arrays import Texts
from tbi_graph.errors import InputError
from tbi_loaders.files.documents import malformed_explained, read_json
from tbi_loaders.files.inputs import Input, damage_explained
from tbi_loaders.files.tabular import delimited
from tbi_loaders.files.tabular.foreign import refuse_foreign
from tbi_loaders.files.tabular.json_rows import is_json, json_columns
from tbi_loaders.files.tabular.workbooks import is_workbook, read_sheets
from tbi_loaders.files.text import read_opening
from tbi_loaders.notes import note

Synonyms = Mapping[str, str]
"""For each role, the headers that may stand for it: simplified, separated by spaces, best first."""
Roles = dict[str, int]
"""For each role, the number of the column that plays it, from 0."""
Chunk = dict[str, pa.Array]
"""Some rows of a table: for each role, its values."""
IsHeader = Callable[[list[str]], bool]

_PARQUET_SIGNATURE = b"PAR1"
_PARQUET_BATCH_ROWS = 1 << 18
_LEAST_ROLES_IN_A_HEADER = 2
_MOST_TITLE_ROWS = 60
_GEOMETRY_SAMPLE_ROWS = 100

_PEEK_BYTES = 1 << 15


@dataclass(frozen=True)
class Table:
    """Columns that can be read a chunk at a time, more than once."""

    header: list[str] | None
    width: int
    """The number of columns."""
    read: Callable[[list[int], Counter[str]], Iterator[list[pa.Array]]]
    """Takes the numbers of some columns and a counter for dropped rows, and yields those columns in chunks."""
    crs: Any = None
    """The coordinate system that the table itself states, if any."""
    captions: Sequence[Sequence[str]] = ()
    """The rows that lie outside the table, such as a title."""
    peek: Callable[[], Iterator[list[pa.Array]]] | None = None
    """Yields every column in small chunks, if that is quicker for a look at the first rows."""

    def first_rows(self, count: int) -> list[pa.Array]:
        """Return every column of up to so many of the first rows."""
        chunks = self.peek() if self.peek else self.read(list(range(self.width)), Counter())
        return [column[:count] for column in next(chunks, [])]

    def chunks(self, roles: Mapping[str, int], dropped: Counter[str] | None = None) -> Iterator[Chunk]:
        """Yield the columns that play each role, some rows at a time. Malformed rows are counted in `dropped`."""
        if dropped is None:
            dropped = Counter()
        for arrays in self.read(list(roles.values()), dropped):
            if len(arrays[0]):
                yield dict(zip(roles, arrays, strict=True))


def simplify(name: str) -> str:
    """Return a column's name without case, spaces, punctuation, a unit in brackets or an offset from UTC."""
    return re.sub(r"\(.*\)|\[.*\]|(?:utc|gmt) ?[-+−][\d:]+|[\W_]", "", name.lower())


def describe_header(header: Sequence[str] | None) -> str:
    """Return a header as text that is short enough for a message."""
    return textwrap.shorten(", ".join(header or ["no header"]), 200, placeholder=" ...")


def recognise_roles(header: Sequence[str], synonyms: Synonyms) -> Roles:
    """Return the column that plays each role, where there is one. No column plays two."""
    simple_header = [simplify(name) for name in header]
    roles: Roles = {}
    for role, names in synonyms.items():
        for name in names.split():
            if name in simple_header and simple_header.index(name) not in roles.values():
                roles[role] = simple_header.index(name)
                break
    return roles


def chunk_length(chunk: Chunk) -> int:
    """Return the number of rows in a chunk."""
    first_column = next(iter(chunk.values()))
    return len(first_column)


def names_two_roles(synonyms: Synonyms, cells: list[str]) -> bool:
    """Say whether a line looks like a header."""
    return len(recognise_roles(cells, synonyms)) >= _LEAST_ROLES_IN_A_HEADER


@contextmanager
def open_table(
    file: Input, encoding: str | None, synonyms: Synonyms, is_header: IsHeader | None = None
) -> Iterator[Table]:
    """Yield a file as a table. The header is the first line that names two roles, or that `is_header` accepts."""
    is_header = is_header or partial(names_two_roles, synonyms)
    if file.head().startswith(_PARQUET_SIGNATURE):
        with _open_parquet(file) as table:
            yield table
    elif is_workbook(file):
        yield _workbook_table(file, is_header)
    elif is_json(opening := read_opening(file)):
        yield _json_table(file, encoding)
    else:
        refuse_foreign(opening)
        yield _delimited_table(file, encoding, is_header)


def frame_table(frame: Any) -> Table:
    """Return a DataFrame or GeoDataFrame as a table. Named levels of its index count as columns."""
    if not hasattr(frame, "columns"):
        raise InputError(f"Expected a path or a DataFrame, not {type(frame).__name__}.")
    by_name = {str(name): frame.index.get_level_values(name) for name in frame.index.names if name}
    by_name |= {str(name): frame.iloc[:, column] for column, name in enumerate(frame.columns)}
    indexed_by_time = frame.index.dtype.kind == "M"
    if indexed_by_time and not frame.index.name:
        by_name.setdefault("t", frame.index)
    series = list(by_name.values())
    crs = getattr(frame, "crs", None)
    return memory_table(list(by_name), lambda column: to_arrow(series[column]), crs)


def memory_table(header: list[str], read_column: Callable[[int], pa.Array], crs: Any = None) -> Table:
    """Return a table of one chunk. `read_column` gives a column by its number, and is asked only for those in use."""

    def read(columns: list[int], _dropped: Counter[str]) -> Iterator[list[pa.Array]]:
        yield [read_column(column) for column in columns]

    return Table(header, len(header), read, crs)


def to_arrow(values: Any) -> pa.Array:
    """Return any column of pandas or NumPy as Arrow: geometry as WKB, and mixed values as text."""
    if values.dtype.kind == "O":
        sample = islice(values, _GEOMETRY_SAMPLE_ROWS)
        if any(isinstance(value, shapely.Geometry) for value in sample):
            return pa.array(shapely.to_wkb(only_geometries(values)))
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        array = pa.array([None if _is_missing(value) else str(value) for value in values], pa.string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def only_geometries(values: Iterable[Any]) -> Texts:
    """Return an array of the values, with None in place of each that is not a Shapely geometry."""
    return np.array([value if isinstance(value, shapely.Geometry) else None for value in values])


def _is_missing(value: Any) -> bool:
    """Return whether a value is None, NaN, NaT or pandas' NA."""
    import pandas as pd

    return pd.isna(value) is True


def _workbook_table(file: Input, is_header: IsHeader) -> Table:
    """Return the first table in a workbook that has a known header, and those of other sheets that have the same."""
    sheets = read_sheets(file)
    headers = {name: next(filter(is_header, rows[:_MOST_TITLE_ROWS]), None) for name, rows in sheets.items()}
    first_sheet = next(iter(sheets.values()))
    header = next(filter(None, headers.values()), first_sheet[0])
    body: list[list[str]] = []
    captions: list[list[str]] = []
    for name, rows in sheets.items():
        first_row = rows.index(header) + 1 if header in rows[:_MOST_TITLE_ROWS] else len(rows)
        captions += rows[:first_row]
        body += rows[first_row:]
        if headers[name] not in (None, header):
            note(f"The sheet {name!r} has other columns than the first table, and was left out.", logging.WARNING)
        elif header not in rows[:_MOST_TITLE_ROWS] and len(rows[0]) == len(header):
            note(
                f"The sheet {name!r} has no header, and was left out. If it continues the table, give it one.",
                logging.WARNING,
            )
    table = memory_table(header, lambda column: pa.array([row[column] for row in body], pa.string()))
    return replace(table, captions=captions)


def _json_table(file: Input, encoding: str | None) -> Table:
    with malformed_explained():
        columns = json_columns(read_json(file, encoding))
    header = list(columns)
    return memory_table(header, lambda column: pa.array(columns[header[column]], pa.string()))


def _delimited_table(file: Input, encoding: str | None, is_header: IsHeader) -> Table:
    dialect = delimited.sniff(file, encoding, is_header)

    def read(columns: list[int], dropped: Counter[str]) -> Iterator[list[pa.Array]]:
        return delimited.read_rows(file, encoding, dialect, columns, dropped)

    def peek() -> Iterator[list[pa.Array]]:
        return delimited.read_rows(file, encoding, dialect, list(range(dialect.width)), Counter(), _PEEK_BYTES)

    return Table(dialect.header, dialect.width, read, captions=dialect.titles, peek=peek)


@contextmanager
def _open_parquet(file: Input) -> Iterator[Table]:
    with file.decompressed_path() as path:
        with damage_explained():
            parquet = pq.ParquetFile(path)
            header = parquet.schema_arrow.names
            metadata = parquet.schema_arrow.metadata

        def read(columns: list[int], _dropped: Counter[str]) -> Iterator[list[pa.Array]]:
            names = [header[column] for column in set(columns)]
            with damage_explained(), pq.ParquetFile(path) as reader:  # its own, since two passes may run at once
                for batch in reader.iter_batches(_PARQUET_BATCH_ROWS, columns=names):
                    batch.validate(full=True)
                    yield [batch.column(batch.schema.names.index(header[column])) for column in columns]

        with parquet:
            geometry_name, crs = _geoparquet_geometry(metadata or {})
            shown = ["geometry" if name == geometry_name and "geometry" not in header else name for name in header]
            yield Table(shown, len(header), read, crs)


def _geoparquet_geometry(metadata: dict[bytes, bytes]) -> tuple[str | None, Any]:
    """Return the name and the CRS of a GeoParquet file's main geometry, or None where the metadata states none."""
    try:
        geo = json.loads(metadata[b"geo"])
        return geo["primary_column"], geo["columns"][geo["primary_column"]].get("crs")
    except (KeyError, ValueError, TypeError, AttributeError):
        return None, None
