"""Wide tables: a column for each segment, for each time, or for each time of day."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools
from tbi_graph.network.finder import UNKNOWN, SegmentFinder
from tbi_loaders.files.columns.times import parse_times
from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.tabular.tables import Roles, Table, chunk_length
from tbi_loaders.notes import note
from tbi_loaders.options import DateOrder
from tbi_loaders.speeds.time_of_day import TIME_OF_DAY
from tbi_loaders.speeds.timing import TIME_ROLES

_CELLS_AT_ONCE = 1 << 19
_NUMBERED_HOUR = r"(?:h|hr|hour)[ _]?(\d\d?)"
_FEWEST_TIMES_OF_DAY = 4
_ROLES_OF_A_ROW = ("segment", "date", "lane", "class", "part", "direction")


def is_wide_header(cells: list[str], finder: SegmentFinder) -> bool:
    """Say whether a line heads a wide table: a cell that is no value, and then ids or times."""
    first, *others = (cell.strip() for cell in cells)
    if re.search(r"\d\d", first) or finder.by_id(first) != UNKNOWN:
        return False
    times = sum(bool(re.search(r"\d:\d\d", cell)) for cell in others)
    if times:
        return times == len(others) > 1 or len(_times_of_day(others)) >= _FEWEST_TIMES_OF_DAY
    return any(finder.by_id(cell) != UNKNOWN for cell in others)


def has_times_of_day(table: Table) -> bool:
    """Say whether a table has a column for each time of day. A `Total` beside them is then no column of counts."""
    return len(_times_of_day(table.header or [])) >= _FEWEST_TIMES_OF_DAY


def in_long_form(table: Table, roles: Roles, finder: SegmentFinder, measure: str) -> tuple[Table, Roles] | None:
    """Return a wide table with a row for each cell, whose value has the role `measure`. Return None for any other."""
    header = table.header or []
    of_row = {role: column for role, column in roles.items() if role in _ROLES_OF_A_ROW}
    if has_times_of_day(table):
        note("The table is wide, with a column for each time of day.")
        date = {"date": roles["time"]} if "time" in roles else {}
        return _unpivoted(table, {"segment": 0} | date | of_row, _times_of_day(header), "time", measure)

    keys = {role: column for role, column in roles.items() if role in TIME_ROLES} or {"time": 0}
    others = {column: name for column, name in enumerate(header) if name and column not in keys.values()}
    if any(finder.by_id(name) != UNKNOWN for name in others.values()):
        note("The table is wide, with a column for each segment.")
        return _unpivoted(table, keys, others, "segment", measure)

    is_time = np.zeros(len(header), np.bool_)
    if header:
        for order in get_args(DateOrder):  # the file's own is settled when its times are read
            is_time |= _is_time(header, order)
    if is_time.sum() > len(header) / 2 and not any(name.isdecimal() and len(name) < 9 for name in header):
        note("The table is wide, with a column for each time.")
        times = {column: header[column] for column in np.flatnonzero(is_time).tolist()}
        return _unpivoted(table, {"segment": 0} | of_row, times, "time", measure)
    return None


def _times_of_day(header: list[str]) -> dict[int, str]:
    """Return the time of day, or the number of the hour, that heads each of the columns which have one."""
    found = {}
    for column, name in enumerate(header):
        if hour := re.fullmatch(_NUMBERED_HOUR, name, re.IGNORECASE):
            found[column] = hour[1]
        elif re.fullmatch(TIME_OF_DAY, name, re.IGNORECASE):
            found[column] = name
    return found


def _is_time(header: list[str], order: DateOrder) -> Bools:
    """Mark the headings that are times, if their dates are in that order."""
    times = parse_times(pa.array(header, pa.string()), lambda: order, given_order=order)
    return ~np.isnan(times.ms)


def _unpivoted(table: Table, keys: Roles, headings: dict[int, str], role: str, measure: str) -> tuple[Table, Roles]:
    """Return a table with a row for each cell under some headings: its row's `keys`, its heading, and its value."""
    assert table.header is not None
    heading_texts = pa.array(headings.values(), pa.string())
    names = [*keys, role, measure]

    def read(wanted: list[int], dropped: Counter[str]) -> Iterator[list[pa.Array]]:
        cells = {str(column): column for column in headings if len(names) - 1 in wanted}
        for chunk in table.chunks(keys | cells, dropped):
            size = chunk_length(chunk)
            at_once = max(_CELLS_AT_ONCE // size, 1)
            for first in range(0, len(headings), at_once):
                some = np.arange(first, min(first + at_once, len(headings)), dtype=np.int32)
                row = np.tile(np.arange(size, dtype=np.int32), len(some))
                long = {key: texts(chunk[key]).take(row) for key in keys}
                long[role] = heading_texts.take(np.repeat(some, size))
                if cells:
                    long[measure] = _joined([chunk[name] for name in list(cells)[first : first + at_once]])
                yield [long[names[column]] for column in wanted]

    header = [*(table.header[column] for column in keys.values()), "the headings", "the cells"]
    roles = {name: column for column, name in enumerate(names)}
    return replace(table, header=header, width=len(header), read=read), roles


def _joined(columns: list[pa.Array]) -> pa.Array:
    """Return some columns end to end: as text if any is, and else as numbers."""
    if all(pa.types.is_integer(column.type) or pa.types.is_floating(column.type) for column in columns):
        return pa.concat_arrays([column.cast(pa.float64(), safe=False) for column in columns])
    return pa.concat_arrays([texts(column) for column in columns])
