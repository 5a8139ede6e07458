"""The times of a table in which many rows share each, such as one of speeds or counts."""

import logging
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Ints
from tbi_graph.errors import InputError
from tbi_loaders.files.fitting import most_match, sample_values
from tbi_loaders.files.roles import warn_of_unused
from tbi_loaders.files.tables import Chunk, Roles, Table, simplify
from tbi_loaders.files.times import (
    Times,
    find_date_order,
    from_uniform_text,
    join_date_and_time,
    parse_times,
)
from tbi_loaders.files.values import coded_texts, comes_in_runs, texts
from tbi_loaders.files.zones import ZONE_COLUMN_ADVICE, in_stated_zone, stated_zone
from tbi_loaders.notes import note
from tbi_loaders.options import DateOrder

TIME_ROLES = ("time", "date", "minute")
MINUTE_HEADERS = "minute minuteofhour"

_HOUR_ALONE = r"^(\d\d?)(\.0)?$"
_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?"


def without_needless_minute(table: Table, roles: Roles) -> Roles:
    """Return the roles with a `minute` only if the time is a bare hour."""
    if {"time", "minute"} <= roles.keys():
        times = sample_values(table, [roles["time"]])[roles["time"]]
        if most_match(_HOUR_ALONE, times):
            return roles
    return {role: column for role, column in roles.items() if role != "minute"}


def with_minutes(chunk: Chunk) -> pa.Array:
    """Return a chunk's times. If it has a column of minutes, they are joined to the hours."""
    if "minute" not in chunk:
        return chunk["time"]
    hours = pc.replace_substring_regex(texts(chunk["time"]), _HOUR_ALONE, r"\1")
    minutes = pc.replace_substring_regex(texts(chunk["minute"]), r"\.0$", "")
    minutes = pc.replace_substring_regex(minutes, r"^(\d)$", r"0\1")
    return pc.binary_join_element_wise(hours, minutes, ":")


class TimeReader:
    """Parses each different time of a chunk once."""

    def __init__(self, table: Table, roles: Roles, date_order: DateOrder | None, vendor: str = "") -> None:
        self._table = table
        self._roles = {role: column for role, column in roles.items() if role in TIME_ROLES}
        self._given_order = date_order
        self._date_order = cache(lambda: self._find_date_order(vendor))
        self._is_always_local = vendor == "RITIS"
        self._zone = stated_zone(table, roles)
        self.first_time = ""
        if "time" in roles:
            warn_of_unused(table, roles, ZONE_COLUMN_ADVICE)

    def read(self, chunk: Chunk) -> tuple[Times, Ints | slice]:
        """Return some times, and which of them each row has."""
        written = chunk["time"]
        codes: Ints | slice = slice(None)
        is_one_column = "date" not in chunk and "minute" not in chunk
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

    def _written(self, chunk: Chunk) -> tuple[pa.Array, Ints]:
        """Return the different times as written, each with its date, and the number of each row's."""
        times, codes = coded_texts(with_minutes(chunk))
        if "date" in chunk:
            dates, date_codes = coded_texts(chunk["date"])
            pairs = pc.dictionary_encode(pa.array(date_codes.astype(np.int64) * len(times) + codes))
            date_code, time_code = np.divmod(pairs.dictionary.to_numpy(), len(times))
            times = pc.replace_substring_regex(times, _HOUR_ALONE, r"\1:00")
            return join_date_and_time(dates.take(date_code), times.take(time_code)), pairs.indices.to_numpy()
        if re.fullmatch(_TIME_OF_DAY, times[0].as_py()):
            times = join_date_and_time(pa.repeat(self._date_in_captions(), len(times)), times)
        return times, codes

    def _find_date_order(self, vendor: str) -> DateOrder:
        """The vendors put the month first, so their files are only checked at the start for a spreadsheet's doing."""
        if vendor:
            return find_date_order(islice(self._all_times(), 1), usual="mdy")
        return find_date_order(self._all_times())

    def _all_times(self) -> Iterator[pa.Array]:
        if "time" not in self._roles:
            yield pa.array(self._table.header)
            return
        for chunk in self._table.chunks(self._roles):
            yield self._written(chunk)[0]

    def _date_in_captions(self) -> str:
        """Return the `Start Date` that a PeMS workbook gives beside its data."""
        for row in self._table.captions:
            cells = [cell for cell in row if cell]
            if len(cells) > 1 and simplify(cells[0]) in ("startdate", "date"):
                return cells[1].split()[0]
        raise InputError("its times have no date. Add a `date` column, or load the workbook that it came from.")
