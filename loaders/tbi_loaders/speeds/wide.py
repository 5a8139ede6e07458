"""Wide tables: a row for each time and a column for each segment, or the other way round."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools
from tbi_loaders.files.tables import Chunk, Roles, Table, chunk_length
from tbi_loaders.files.times import parse_times
from tbi_loaders.files.values import numbers, texts
from tbi_loaders.notes import note
from tbi_loaders.options import DateOrder
from tbi_loaders.speeds.segments import UNKNOWN, SegmentFinder
from tbi_loaders.speeds.timing import TIME_ROLES

_CELLS_AT_ONCE = 1 << 19


def wide_chunks(table: Table, roles: Roles, finder: SegmentFinder, dropped: Counter[str]) -> Iterator[Chunk] | None:
    """Return a wide table's cells as rows with a `segment`, a `time` and a `speed`, or None if it is not wide."""
    if {"speed", "travel_time"} & roles.keys():
        return None
    header = table.header or []
    keys = {role: column for role, column in roles.items() if role in TIME_ROLES} or {"time": 0}
    others = [column for column, name in enumerate(header) if name and column not in keys.values()]
    if any(finder.by_id(header[column]) != UNKNOWN for column in others):
        note("The table is wide, with a column for each segment.")
        return _unpivoted(table, keys, others, "segment", dropped)

    keys = {"segment": roles.get("segment", 0)}
    is_time = np.zeros(len(header), np.bool_)
    if header:
        for order in get_args(DateOrder):  # the file's own is settled when its times are read
            is_time |= _is_time(header, order)
    if is_time.sum() > len(header) / 2 and not any(name.isdecimal() and len(name) < 9 for name in header):
        note("The table is wide, with a column for each time.")
        return _unpivoted(table, keys, np.flatnonzero(is_time).tolist(), "time", dropped)
    return None


def _is_time(header: list[str], order: DateOrder) -> Bools:
    """Mark the headings that are times, if their dates are in that order."""
    times = parse_times(pa.array(header, pa.string()), lambda: order, given_order=order)
    return ~np.isnan(times.ms)


def _unpivoted(
    table: Table, keys: Roles, columns: list[int], heading_role: str, dropped: Counter[str]
) -> Iterator[Chunk]:
    """Yield a row for each cell of some columns, with its row's `keys`, and its heading in the role given."""
    assert table.header is not None
    headings = pa.array([table.header[column] for column in columns])
    for chunk in table.chunks({**keys, **{str(column): column for column in columns}}, dropped):
        size = chunk_length(chunk)
        at_once = max(_CELLS_AT_ONCE // size, 1)
        for first in range(0, len(columns), at_once):
            some = np.arange(first, min(first + at_once, len(columns)), dtype=np.int32)
            row = np.tile(np.arange(size, dtype=np.int32), len(some))
            yield {
                **{role: texts(chunk[role]).take(row) for role in keys},
                heading_role: headings.take(np.repeat(some, size)),
                "speed": pa.array(np.concatenate([numbers(chunk[str(columns[at])]) for at in some])),
            }
