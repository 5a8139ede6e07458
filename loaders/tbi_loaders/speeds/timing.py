"""The times of a table in which many rows share each, such as one of speeds or counts."""

import logging
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.traffic.periods import DAY_S
from tbi_loaders.files.columns.fitting import FULL_TIME, most_match, sample_values
from tbi_loaders.files.columns.roles import warn_of_unused
from tbi_loaders.files.columns.times import (
    Times,
    find_date_order,
    from_uniform_text,
    join_date_and_time,
    parse_times,
)
from tbi_loaders.files.columns.values import coded_texts, comes_in_runs, texts
from tbi_loaders.files.columns.zones import ZONE_COLUMN_ADVICE, in_stated_zone, stated_zone
from tbi_loaders.files.tabular.tables import Chunk, Roles, Table, simplify
from tbi_loaders.notes import note
from tbi_loaders.options import DateOrder, ReadOptions
from tbi_loaders.speeds.time_of_day import NUMBER_OF_A_DAY, TIME_OF_DAY, TIME_RANGE, UP_TO_END, DayClock, find_day_clock

TIME_ROLES = ("time", "date", "minute")
MINUTE_HEADERS = "minute minuteofhour"
END_HEADERS = "endtime intervalend periodend timeend enddatetime hourending hourend timeperiodending periodending end"
ANY_DATE = "2001-01-01"
"""Stands for the date of counts that have only a time of day."""

_SHORTEST_ROW_S = 10
_ROWS_TO_FIND_24 = 50_000
_HOUR_ALONE = r"^(\d\d?)(\.0)?$"
_DATE_ALONE = r"(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d{8})([ t]0?0:00(:00(\.0+)?)?)?"


def settle_time_roles(table: Table, roles: Roles) -> Roles:
    """Return the roles with those of the time put right by their values.

    A `minute` goes only with a bare hour. An `end` with no start is the time. A `period` gives the time of day where
    the time has none.
    """
    roles = dict(roles)
    may_be_a_place = "end" in roles and table.header and simplify(table.header[roles["end"]]) == "end"
    if may_be_a_place and not _looks_like(f"{FULL_TIME}|{TIME_OF_DAY}", table, roles["end"]):
        del roles["end"]
    if "time" not in roles and "end" in roles:
        roles["time"] = roles["end"]
    if (period := roles.pop("period", None)) is not None:
        roles |= _roles_of_period(table, roles, period)
    if "minute" in roles and not ("time" in roles and _looks_like(_HOUR_ALONE, table, roles["time"])):
        del roles["minute"]
    return roles


def _roles_of_period(table: Table, roles: Roles, period: int) -> Roles:
    """Return what a column such as `period` or `interval` is: the time of day, if no other column has it."""
    dated_by = roles.get("time", roles.get("date"))
    has_time_of_day = dated_by is not None and not has_only_dates(table, dated_by)
    if has_time_of_day or not _looks_like(f"{FULL_TIME}|{TIME_OF_DAY}|{NUMBER_OF_A_DAY}", table, period):
        return {"duration": roles.get("duration", period)}
    return {"time": period} if dated_by is None else {"date": roles.get("date", dated_by), "time": period}


class TimeReader:
    """Parses each different time of a chunk once."""

    def __init__(
        self, table: Table, roles: Roles, options: ReadOptions, vendor: str = "", *, may_lack_date: bool = False
    ) -> None:
        self._table = table
        self._roles = {role: column for role, column in roles.items() if role in TIME_ROLES}
        self._given_order = options.date_order
        self._date_order = cache(lambda: self._find_date_order(vendor))
        self._is_always_local = vendor == "RITIS"
        self._zone = stated_zone(table, roles)
        self.first_time = ""
        warn_of_unused(table, roles, ZONE_COLUMN_ADVICE)

        heading = table.header[roles["time"]] if table.header else ""
        self._clock = self._find_clock(heading, options.interval_s, may_lack_date)
        self._date = "" if self._clock is None or "date" in roles else self._date_in_captions(may_lack_date)
        self.is_dated = self._date != ANY_DATE
        clock = self._clock or DayClock()
        is_named_end = roles.get("end") == roles["time"] or simplify(heading) in END_HEADERS.split()
        self.has_ranges = self._clock is not None and _looks_like(TIME_RANGE, table, roles["time"])
        """Whether each time is written with its end."""
        self.marks_ends = (is_named_end and not clock.first) or clock.marks_ends or self._runs_up_to_24()
        """Whether each time is the end of its interval."""
        if self.marks_ends:
            note(f"{heading or 'The time'!r} is read as the end of each interval.")
        elif clock.may_mark_ends:
            note(
                f"{heading!r} begins one interval after midnight, and is read as the start of each. "
                "If it is the end, as with hours from 1 to 24, pass --columns time=,end=NAME.",
                logging.WARNING,
            )

    def read(self, chunk: Chunk) -> tuple[Times, Ints | slice]:
        """Return some times, and which of them each row has."""
        written = chunk["time"]
        codes: Ints | slice = slice(None)
        is_one_column = self._clock is None and "date" not in chunk
        is_plain = is_one_column and pa.types.is_string(written.type) and not comes_in_runs(written)
        times = from_uniform_text(written) if is_plain else None  # which is quicker than finding the different ones
        if times is None:
            written, codes = self._written(chunk)
            times = parse_times(written, self._date_order, self._given_order)
        self.first_time = self.first_time or str(written[0].as_py())
        if self._is_always_local and not times.local.all():
            is_marked_z = np.asarray(pc.ends_with(texts(written), "Z"))
            if is_marked_z.any():
                note(
                    "RITIS ends its local times with Z, so that is not taken for UTC. If it is, write +00:00.",
                    logging.WARNING,
                )
            return times._replace(local=times.local | is_marked_z), codes
        return in_stated_zone(times, self._zone), codes

    def seconds_until_end(self, chunk: Chunk) -> Floats:
        """Return how long after each row's time its end is, or 0. An end such as 07:14:59 is rounded up."""
        start, start_codes = self.read(chunk)
        ends = pc.replace_substring_regex(texts(chunk["time"]), UP_TO_END, "") if self.has_ranges else chunk["end"]
        end, end_codes = self.read(chunk | {"time": ends})
        seconds = (end.ms[end_codes] - start.ms[start_codes]) / 1000
        seconds += seconds % 60 == 59
        seconds += DAY_S * (seconds < 0)  # a time of day may run over midnight
        return np.where((seconds >= _SHORTEST_ROW_S) & (seconds <= DAY_S), seconds, 0)

    def _find_clock(self, heading: str, stated_s: int, may_lack_date: bool) -> DayClock | None:
        """Return how the column of times tells the time of day, or None if it has whole times."""
        column = self._roles["time"]
        if "minute" in self._roles:
            return DayClock()
        may_be_numbered = "date" in self._roles or may_lack_date
        if not _looks_like(f"{TIME_OF_DAY}|{NUMBER_OF_A_DAY}" if may_be_numbered else TIME_OF_DAY, self._table, column):
            return None
        parts = (coded_texts(chunk["time"])[0].to_pylist() for chunk in self._table.chunks({"time": column}))
        return find_day_clock(heading, parts, stated_s)

    def _runs_up_to_24(self) -> bool:
        """Say whether whole times, at the start of the table, include 24:00 and not 00:00."""
        first = next(self._table.chunks({"time": self._roles["time"]}), None) if self._clock is None else None
        if first is None or not pa.types.is_string(first["time"].type):
            return False
        written = first["time"][:_ROWS_TO_FIND_24]
        has_24 = pc.any(pc.match_substring_regex(written, "[ T]24:00")).as_py()
        return bool(has_24 and not pc.any(pc.match_substring_regex(written, "[ T]0?0:00")).as_py())

    def _written(self, chunk: Chunk) -> tuple[pa.Array, Ints]:
        """Return the different times as written, each with its date, and the number of each row's."""
        times, codes = coded_texts(_with_minutes(chunk))
        if self._clock is not None:
            times = pa.array(map(self._clock.written, times.to_pylist()), pa.string())
        if "date" in chunk:
            dates, date_codes = coded_texts(chunk["date"])
            pairs = pc.dictionary_encode(pa.array(date_codes.astype(np.int64) * len(times) + codes))
            date_code, time_code = np.divmod(pairs.dictionary.to_numpy(), len(times))
            return join_date_and_time(dates.take(date_code), times.take(time_code)), pairs.indices.to_numpy()
        if self._date:
            times = join_date_and_time(pa.repeat(self._date, len(times)), times)
        return times, codes

    def _find_date_order(self, vendor: str) -> DateOrder:
        """The vendors put the month first, so their files are only checked at the start for a spreadsheet's doing."""
        if vendor:
            return find_date_order(islice(self._all_times(), 1), usual="mdy")
        return find_date_order(self._all_times())

    def _all_times(self) -> Iterator[pa.Array]:
        for chunk in self._table.chunks(self._roles):
            yield self._written(chunk)[0]

    def _date_in_captions(self, may_lack_date: bool) -> str:
        """Return the `Start Date` that a PeMS workbook gives beside its data."""
        if may_lack_date:
            return ANY_DATE
        for row in self._table.captions:
            cells = [cell for cell in row if cell]
            if len(cells) > 1 and simplify(cells[0]) in ("startdate", "date"):
                return cells[1].split()[0]
        raise InputError("its times have no date. Add a `date` column, or load the workbook that it came from.")


def has_only_dates(table: Table, column: int) -> bool:
    """Say whether a column begins with dates that have no time of day, or only midnight."""
    values = sample_values(table, [column])[column]
    return bool(values) and all(re.fullmatch(_DATE_ALONE, value, re.IGNORECASE) for value in values)


def _looks_like(pattern: str, table: Table, column: int) -> bool:
    return most_match(pattern, sample_values(table, [column])[column])


def _with_minutes(chunk: Chunk) -> pa.Array:
    """Return a chunk's times. If it has a column of minutes, they are joined to the hours."""
    if "minute" not in chunk:
        return chunk["time"]
    hours = pc.replace_substring_regex(texts(chunk["time"]), _HOUR_ALONE, r"\1")
    minutes = pc.replace_substring_regex(texts(chunk["minute"]), r"\.0$", "")
    minutes = pc.replace_substring_regex(minutes, r"^(\d)$", r"0\1")
    return pc.binary_join_element_wise(hours, minutes, ":")
