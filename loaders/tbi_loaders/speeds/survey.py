"""Check a table of speeds or counts as a whole, and say where and when each of its rows was measured.

This is the one place that settles a table's clock, its durations, its parts and its codes, and that names a column
which would change the answer but is not understood.
"""

import logging
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.network.finder import OSM_SEPARATOR, UNKNOWN, SegmentFinder
from tbi_graph.network.model import Network
from tbi_graph.traffic.feeds.revisions import group_numbers
from tbi_graph.traffic.feeds.stamps import HOUR_S
from tbi_graph.traffic.periods import DAY_S
from tbi_loaders.files.columns import clocks
from tbi_loaders.files.columns.fitting import sample_values
from tbi_loaders.files.columns.roles import note_roles
from tbi_loaders.files.columns.times import find_date_order, join_date_and_time, parse_times
from tbi_loaders.files.columns.values import coded_texts, comes_in_runs, numbers, texts
from tbi_loaders.files.columns.volumes import VolumeReader
from tbi_loaders.files.tabular.tables import Chunk, Roles, Synonyms, Table, chunk_length
from tbi_loaders.notes import note
from tbi_loaders.options import ReadOptions
from tbi_loaders.speeds import parts
from tbi_loaders.speeds.codes import find_codes, is_code
from tbi_loaders.speeds.durations import DURATION_HEADERS, duration_unit_s, read_durations_s
from tbi_loaders.speeds.evidence import EVIDENCE_SYNONYMS, faults_of, warn_of_unknown_status
from tbi_loaders.speeds.time_of_day import PERIOD_HEADERS
from tbi_loaders.speeds.timing import END_HEADERS, MINUTE_HEADERS, TimeReader

SHARED_SYNONYMS: Synonyms = {
    "time": "measurementtstamp utctimestamp timestamputc timestamp datetime datetimeutc utcdatetime localtime "
    "intervalstart starttime 5minutes 15minutes timeutc time unixtime epoch start ts t hour hourofday timeofday "
    "secondsofday secondofday minuteofday",
    "date": "date day localdate reportdate countdate surveydate",
    "minute": MINUTE_HEADERS,
    "end": END_HEADERS,
    "duration": DURATION_HEADERS,
    "period": f"{PERIOD_HEADERS} seconds secs minutes",
    "lane": parts.LANE_HEADERS,
    "class": parts.CLASS_HEADERS,
    "part": "part",
    "direction": parts.DIRECTION_HEADERS,
    **EVIDENCE_SYNONYMS,
}
"""The roles that mean the same in a table of speeds and in one of counts."""
OSM_ROLES = ("way", "from_node", "to_node")
VOLUME_ROLES = ("hourly", "count", "volume", "aadt")

_MEASURE_ROLES = ("speed", "travel_time", *VOLUME_ROLES)
_SAMPLE_ROWS = 200_000
_KEPT_ROWS = 30_000
_ROWS_TO_COMPARE = 20_000
_MOST_COLUMNS_TO_COMPARE = 40
_CROWDED_SHARE = 0.1


class Placed(NamedTuple):
    """Where and when the rows of a chunk were measured."""

    columns: dict[str, Any]
    """In the stored form: `edge_id`, and the time and the part as far as the table says them."""
    edge: Ints
    """On today's roads, or `UNKNOWN`."""
    faults: dict[str, Bools]
    """The rows that cannot be used, by the reason."""


class Survey:
    """One table in long form. Its first rows are read at once, and settle how all are read."""

    def __init__(
        self,
        table: Table,
        roles: Roles,
        options: ReadOptions,
        network: Network,
        dropped: Counter[str],
        *,
        vendor: str = "",
        may_lack_date: bool = False,
    ) -> None:
        self._table = table
        self._network = network
        self._finder = SegmentFinder(network)
        self._stated_s = options.interval_s
        self._date_order = options.date_order
        self._duration_unit_s = 0
        self.roles = self._borne_out(roles, options.columns or "")
        note_roles(table, self.roles)
        self.first_unknown = ""
        """The first name that is of no edge."""
        self.times = None
        if "time" in roles:
            self.times = TimeReader(table, self.roles, options, vendor, may_lack_date=may_lack_date)

        self._rest = table.chunks(self.roles, dropped)
        self._first = _first_chunks(self._rest)
        start = _joined(self._first)
        self.sample = _thinned(start)
        """Some of its first rows as one chunk, which is empty if there are none."""
        self._volumes = {
            role: VolumeReader(table, roles[role], may_be_daily=may_lack_date and role != "hourly")
            for role in VOLUME_ROLES
            if role in roles
        }
        self._codes: dict[str, Floats] = {}
        self._has_mixed_totals = False
        self._total_lane: str | None = None
        self._total_class: str | None = None
        self._marks_last_seconds = False
        if self.sample:
            self._check_sample()
            self._check_totals(start)
            self._warn_of_crowded_instants()

    def heading(self, role: str) -> str:
        """Return the heading of a role's column, or an empty text."""
        return self._table.header[self.roles[role]] if self._table.header and role in self.roles else ""

    def chunks(self) -> Iterator[Chunk]:
        """Yield all the rows, once."""
        return chain(self._first, self._rest)

    def place(self, chunk: Chunk) -> Placed:
        """Return where and when each row was measured, and which rows are of no use whatever they measured."""
        names, codes = self._names(chunk)
        edge_of_name = self._finder.edges(names.to_pylist())
        edge = edge_of_name[codes]
        if not self.first_unknown and UNKNOWN in edge_of_name and UNKNOWN in edge:
            self.first_unknown = names[codes[np.argmax(edge == UNKNOWN)]].as_py().replace(OSM_SEPARATOR, " ")
        columns: dict[str, Any] = {"edge_id": pa.DictionaryArray.from_arrays(codes.astype(np.int32), names, safe=False)}
        faults: dict[str, Bools] = {}
        if self.times:
            self._add_times(chunk, self.times, columns, faults)
        faults |= faults_of(chunk)

        if "lane" in chunk:
            columns["lane"] = parts.part_names(chunk["lane"], self._total_lane)
        if (classes := chunk.get("part", chunk.get("class"))) is not None:
            columns["vehicle_class"] = parts.part_names(classes, self._total_class)
            faults["not_motor_traffic"] = parts.is_not_motor(classes) | self._has_mixed_totals & parts.is_total(classes)
        return Placed(columns, edge, faults)

    def values(self, chunk: Chunk, role: str) -> tuple[Floats, Bools]:
        """Return a column of measurements as numbers, and which of them were a device's codes and so are NaN."""
        column = chunk[role]
        is_in_runs = pa.types.is_string(column.type) and comes_in_runs(column) and role not in ("speed", "travel_time")
        different, codes = coded_texts(column) if is_in_runs else (column, slice(None))
        values = self._volumes[role].read(different) if role in self._volumes else numbers(different)
        is_coded = is_code(values, self._codes[role]) if role in self._codes else np.zeros(len(values), np.bool_)
        values[is_coded] = np.nan
        return values[codes], is_coded[codes]

    def dates_ms(self, chunk: Chunk) -> Ints:
        """Return each row's midnight, or 0, in a table that has dates and no times."""
        written, codes = coded_texts(chunk["date"])
        midnights = join_date_and_time(written, pa.repeat("00:00", len(written)))
        clock_ms = parse_times(midnights, lambda: find_date_order([midnights], "mdy"), self._date_order).ms
        return np.asarray(np.nan_to_num(clock_ms).astype(np.int64)[codes])

    def _borne_out(self, roles: Roles, chosen: str) -> Roles:
        """Return the roles without those whose heading is vague, and whose values do not fit."""
        roles = dict(roles)
        header = self._table.header or [""] * self._table.width
        values = sample_values(self._table, (roles[role] for role in ("class", "duration", "status") if role in roles))
        is_in_doubt = "class" in roles and self._table.header and "class=" not in chosen
        if is_in_doubt and not parts.names_classes(header[roles["class"]], values[roles["class"]]):
            del roles["class"]
        if "duration" in roles:
            self._duration_unit_s = duration_unit_s(header[roles["duration"]], values[roles["duration"]]) or 0
            if not self._duration_unit_s:
                del roles["duration"]
        if "status" in roles:
            warn_of_unknown_status(header[roles["status"]], values[roles["status"]])
        return roles

    def _check_sample(self) -> None:
        for role in _MEASURE_ROLES:
            if role in self.roles and role != "aadt":
                measure = "volume" if role in VOLUME_ROLES else role
                self._codes[role] = find_codes(measure, self.values(self.sample, role)[0])
        if self.times:
            self._check_stamps(self.times, np.unique(self.times.read(self.sample)[0].ms // 1000))

    def _check_totals(self, rows: Chunk) -> None:
        """Settle which part is a total, by what the volumes of some rows add up to."""
        classes = rows.get("part", rows.get("class"))
        if not self._volumes or (classes is None and "lane" not in rows):
            return
        volume, _ = self.values(rows, next(iter(self._volumes)))
        if "lane" in rows:
            self._total_lane = parts.name_of_total(rows["lane"], volume)
        if classes is not None:
            self._total_class = parts.name_of_total(classes, volume)
            self._has_mixed_totals = parts.totals_include_others(classes, volume)
        for name in filter(None, (self._total_lane, self._total_class)):
            note(f"The rows of {name!r} are the sum of the others, and are taken for the total.")

    def _check_stamps(self, reader: TimeReader, stamps_s: Floats) -> None:
        """Settle what the sample's different stamps show together."""
        self._marks_last_seconds = len(stamps_s) > 1 and bool((stamps_s % 60 == 59).all())  # as in 07:14:59
        gaps_s = np.diff(stamps_s)
        is_stated = self._stated_s or reader.has_ranges or {"duration", "end"} & self.roles.keys()
        if len(gaps_s) > 2 and HOUR_S < gaps_s.min() == np.median(gaps_s) < DAY_S and not is_stated:
            note(
                f"The rows are {gaps_s.min() / HOUR_S:g} hours apart, but each is taken to last an hour. "
                "If it lasts until the next, give that with --minutes.",
                logging.WARNING,
            )

    def _names(self, chunk: Chunk) -> tuple[pa.Array, Ints]:
        """Return the different names of edges in a chunk, and the number of each row's."""
        if all(role in chunk for role in OSM_ROLES):
            return coded_texts(pc.binary_join_element_wise(*(texts(chunk[role]) for role in OSM_ROLES), OSM_SEPARATOR))
        names, codes = coded_texts(chunk["segment"])
        if "direction" in chunk:
            return parts.by_direction(names, codes, chunk["direction"], self._network, self._finder)
        return names, codes

    def _add_times(self, chunk: Chunk, reader: TimeReader, columns: dict[str, Any], faults: dict[str, Bools]) -> None:
        times, codes = reader.read(chunk)
        in_range = (times.ms >= clocks.EARLIEST_MS) & (times.ms < clocks.LATEST_MS)
        if not in_range.all():
            faults |= {"no_time": np.isnan(times.ms)[codes], "time_out_of_range": ~in_range[codes]}
        time_ms = np.where(in_range, times.ms, 0).astype(np.int64)
        size = chunk_length(chunk)
        if reader.marks_ends or self._marks_last_seconds:
            time_ms -= 0 if self._marks_last_seconds else 1000
            columns["is_end"] = np.ones(size, np.int8)
        columns |= {"time_ms": time_ms[codes], "is_local": times.local[codes]}

        duration_s = None
        if self._stated_s:
            duration_s = np.full(size, self._stated_s)
        elif "duration" in chunk:
            duration_s = read_durations_s(chunk["duration"], self._duration_unit_s)
        elif reader.has_ranges or ("end" in chunk and self.roles["end"] != self.roles["time"]):
            duration_s = reader.seconds_until_end(chunk)
        if duration_s is not None:
            columns["duration_s"] = duration_s.astype(np.int32)

    def _warn_of_crowded_instants(self) -> None:
        """Warn if many of the first rows share their edge, time and part, and name a column that tells them apart."""
        first = {role: column[:_ROWS_TO_COMPARE] for role, column in self._first[0].items()}
        placed = self.place(first)
        usable = ~np.logical_or.reduce([placed.edge == UNKNOWN, *placed.faults.values()])
        keys = [
            placed.columns[name] for name in ("edge_id", "time_ms", "lane", "vehicle_class") if name in placed.columns
        ]
        keys += [first[role] for role in ("datasource", "date") if role in first]
        instant = group_numbers(*(key if isinstance(key, np.ndarray) else coded_texts(key)[1] for key in keys))[usable]
        crowded = _repeats(instant)
        if crowded <= max(_CROWDED_SHARE * len(instant), 1):
            return
        name = self._column_that_parts(instant, usable, crowded)
        advice = "Check that the times have their minutes, and that the ids are of one direction."
        if name:
            advice = (
                f"The column {name!r} tells them apart. If it is the time of day, pass --columns date=NAME,time=NAME; "
                "if its rows add up, --columns part=NAME; otherwise load only the rows that you want."
            )
        what = "edge and time" if self.times else "edge"
        note(f"Many rows have the same {what}, and are averaged. {advice}", logging.WARNING)

    def _column_that_parts(self, instant: Ints, usable: Bools, crowded: int) -> str:
        """Return the heading of the unused column with the fewest values that tells most of some rows apart."""
        used = {column for role, column in self.roles.items() if role != "direction"}
        unused = [column for column in range(len(self._table.header or [])) if column not in used]
        unused = unused[:_MOST_COLUMNS_TO_COMPARE]
        found = []
        for column, values in zip(unused, next(self._table.read(unused, Counter())) if unused else [], strict=True):
            different, codes = coded_texts(values[: len(usable)])
            if len(codes) == len(usable) and _repeats(group_numbers(instant, codes[usable])) < crowded / 2:
                found.append((len(different), column))
        return self._table.header[min(found)[1]] if found and self._table.header else ""


def _first_chunks(chunks: Iterator[Chunk]) -> list[Chunk]:
    first = []
    for chunk in chunks:
        first.append(chunk)
        if sum(map(chunk_length, first)) >= _SAMPLE_ROWS:
            break
    return first


def _joined(chunks: list[Chunk]) -> Chunk:
    return {role: pa.concat_arrays([chunk[role] for chunk in chunks]) for role in chunks[0]} if chunks else {}


def _thinned(chunk: Chunk) -> Chunk:
    """Return a chunk as it is or, if it is long, some of its rows at random."""
    if not chunk or chunk_length(chunk) <= _KEPT_ROWS:
        return chunk
    rows = np.sort(np.random.default_rng(0).integers(chunk_length(chunk), size=_KEPT_ROWS))
    return {role: column.take(rows) for role, column in chunk.items()}


def _repeats(groups: Ints) -> int:
    return len(groups) - len(np.unique(groups))
