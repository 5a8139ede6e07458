"""A feed's stored rows, placed on today's roads and on the dataset's clock."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from datetime import date as Date  # noqa: N812
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tbi_graph.arrays import Bools, Floats, Ints, kernel
from tbi_graph.dataset.wanted_days import ONE_DAY
from tbi_graph.network.finder import UNKNOWN, SegmentFinder
from tbi_graph.store.manifest import Source, Span
from tbi_graph.store.sources import DAY_MS, FEED_EXTRAS, TRUCKS, feed_rows
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.feeds.binning import Reported
from tbi_graph.traffic.feeds.faults import sound_rows
from tbi_graph.traffic.feeds.readings import is_too_fast, sort_into_groups
from tbi_graph.traffic.feeds.revisions import WHOLE, Stamps, has_any, least_by_group, taken
from tbi_graph.traffic.feeds.stamps import END_STAMP_S
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, instant_ms, wall_clock_s

_QUARTER_MS = 1000 * QUARTER_S
_EARLY_S = END_STAMP_S - 1
"""A row that is stamped up to so long before midnight is of the next day."""
_EARLY_MS = 1000 * _EARLY_S


def spans_as_instants(source: Source, timezone: str) -> list[Span]:
    """Return the spans of time that a feed's source speaks of. A row may be stamped a little before its own."""

    def instant_of(clock_ms: int) -> int:
        day = datetime.fromtimestamp(clock_ms // 1000, UTC).date()
        return instant_ms(day, clock_ms % DAY_MS / 1000, timezone)

    spans = [] if source.times == "local" else list(source.spans)
    if source.times != "instants":
        spans += [
            own._replace(first_ms=instant_of(own.first_ms), last_ms=instant_of(own.last_ms)) for own in source.spans
        ]
    return [span._replace(last_ms=span.last_ms + _EARLY_MS) for span in spans]


def midnight_clock_ms(date: Date) -> int:
    """Return a date's midnight as a local time is stored."""
    return instant_ms(date, 0, "UTC")


class FeedRows:
    """The rows of some consecutive dates, from all the sources that have any."""

    def __init__(self, state: WorkspaceState, first_date: Date, days: int) -> None:
        self._network = state.network
        self._first_date = first_date
        self._timezone = state.manifest.timezone
        self._first_ms = instant_ms(first_date, 0, self._timezone)
        self._end_ms = instant_ms(first_date + days * ONE_DAY, 0, self._timezone)
        keys = self._keys_in_order(state)
        self.sources = [state.manifest.sources[key] for key in keys]
        """From the earliest loaded to the latest."""

        bounds_ms = [self._first_ms, self._end_ms] if any(own.times != "local" for own in self.sources) else []
        if any(own.times != "instants" for own in self.sources):
            bounds_ms += [midnight_clock_ms(first_date), midnight_clock_ms(first_date + days * ONE_DAY)]
        table = feed_rows(state, keys, min(bounds_ms) - _EARLY_MS, max(bounds_ms))
        self._columns = _as_arrays(table)
        self._has_travel_times = "travel_time_s" in table.column_names
        self._edge = self._edges(table)
        self._sort(days)

    @cached_property
    def has_trucks(self) -> bool:
        """Whether any row is of trucks alone."""
        return has_any(self._columns["datasource"]) and TRUCKS in self._columns["datasource"]

    def of_day(self, number: int, *, of_trucks: bool = False) -> tuple[Reported, dict[str, int]]:
        """Return the usable rows of one of the dates, or those of trucks, and the others counted by the reason."""
        group = (number + 1) * (len(self._network) + 1)
        rows = self._order[self._start[group] : self._start[group + len(self._network) + 1]]
        own = {name: taken(column, rows) for name, column in self._columns.items()}
        edge = self._edge[rows]
        clock_s = self._clock_s[rows]
        faults = {"unknown_segment": edge == len(self._network)}

        speed_kmh = own["speed_kmh"]
        if self._has_travel_times:
            speed_kmh = self._speed_kmh(number, edge, own["travel_time_s"], speed_kmh)
            faults["impossible_speed"] = is_too_fast(speed_kmh, own["travel_time_s"])
        if of_trucks:
            faults["other_datasource"] = own["datasource"] != TRUCKS
        elif has_any(own["datasource"]):
            faults["other_datasource"] = has_a_better(edge, own["datasource"])
        if len(skipped := self._skipped_quarters(number)):
            faults["clock_change"] = np.isin((clock_s + _EARLY_S * (1 - own["is_end"])) // QUARTER_S, skipped)

        stamps = Stamps(
            edge, clock_s, own["is_end"], own["duration_s"], own["source"], own["lane"], own["vehicle_class"]
        )
        speed_kmh, reference_kmh, volume = map(np.ascontiguousarray, (speed_kmh, own["reference_kmh"], own["volume"]))
        reported = Reported(stamps, speed_kmh, reference_kmh, volume, own["is_hourly"])
        left_out: Counter[str] = Counter()
        usable = sound_rows(len(edge), faults, left_out)
        return reported.take(usable) if left_out else reported, dict(+left_out)

    def _keys_in_order(self, state: WorkspaceState) -> list[str]:
        sources = state.manifest.sources
        keys = []
        for key, source in sources.items():
            if source.kind != "speeds":
                continue
            nearby = [
                s for s in source.spans if self._first_ms - DAY_MS < s.last_ms and s.first_ms < self._end_ms + DAY_MS
            ]
            spans = spans_as_instants(replace(source, spans=nearby), self._timezone) if nearby else []
            if any(span.first_ms < self._end_ms and span.last_ms >= self._first_ms for span in spans):
                keys.append(key)
        return sorted(keys, key=lambda key: (sources[key].sequence, key))

    def _edges(self, table: pa.Table) -> Ints:
        """Return each row's edge. One that the network lacks has the number after the last."""
        edge = SegmentFinder(self._network).edges_of_column(table["edge_id"])
        edge[edge == UNKNOWN] = len(self._network)
        return edge

    def _sort(self, days: int) -> None:
        """Put the rows in order of day, edge and time."""
        groups_a_day = len(self._network) + 1
        first_quarter_ms = self._first_ms - _QUARTER_MS
        quarter_s = np.arange(first_quarter_ms, self._end_ms, _QUARTER_MS) / 1000  # clocks change only on a quarter
        offset_ms = np.rint(1000 * (wall_clock_s(quarter_s, self._timezone) - quarter_s)).astype(np.int64)
        eve_ms = midnight_clock_ms(self._first_date - ONE_DAY)
        is_local = np.array(self._columns.pop("is_local"), np.bool_)
        time_ms = self._columns.pop("time_ms")
        is_end = self._columns["is_end"]
        if has_any(is_end):  # such a stamp is not early
            time_ms = time_ms - _EARLY_MS * is_end.astype(np.int64)
        self._clock_s, day = _place(time_ms, is_local, first_quarter_ms, offset_ms, eve_ms - _EARLY_MS, days)
        self._clock_s -= _EARLY_S * (1 - is_end) if has_any(is_end) else _EARLY_S
        day *= groups_a_day
        day += self._edge
        self._order, self._start = sort_into_groups(day, self._clock_s, (days + 2) * groups_a_day)

    def _speed_kmh(self, number: int, edge: Ints, travel_time_s: Floats, stated_kmh: Floats) -> Floats:
        """Return the speeds that some travel times make, by the lengths that the edges had on that day."""
        length_m = np.append(self._network.length_on(str(self._first_date + number * ONE_DAY)), np.nan)
        with np.errstate(divide="ignore"):
            return np.where(travel_time_s > 0, 3.6 * length_m[edge] / travel_time_s, stated_kmh).astype(np.float32)

    def _skipped_quarters(self, number: int) -> Ints:
        """Return the quarter-hours that the clock never showed on a day, since it went forward."""
        date = self._first_date + number * ONE_DAY
        first_ms, end_ms = (instant_ms(own, 0, self._timezone) for own in (date, date + ONE_DAY))
        if end_ms - first_ms >= DAY_MS:
            return np.empty(0, np.int64)
        shown_s = wall_clock_s(np.arange(first_ms, end_ms, _QUARTER_MS) / 1000, self._timezone) % DAY_S
        return np.setdiff1d(np.arange(DAY_S // QUARTER_S), shown_s // QUARTER_S)


def part_numbers(names: pa.ChunkedArray) -> Ints:
    """Return a number for each row's lane, or class of vehicle. An empty or missing one is `WHOLE`."""
    coded = names.combine_chunks()
    is_named = np.asarray(pc.not_equal(coded.dictionary, ""))
    number_of_name = np.append(np.where(is_named, np.arange(len(is_named)) + 1, WHOLE), WHOLE).astype(np.int32)
    return np.asarray(number_of_name[coded.indices.fill_null(-1).to_numpy()])


def _as_arrays(table: pa.Table) -> dict[str, NDArray[Any]]:
    """Return the columns other than the edge. What a source does not say is NaN, or else 0."""
    columns = {"time_ms": table["time_ms"].to_numpy()}
    for field in (pa.field("source", pa.int32()), *FEED_EXTRAS):
        is_float = pa.types.is_floating(field.type)
        if field.name not in table.column_names:
            columns[field.name] = np.broadcast_to(np.float32("nan") if is_float else np.int8(0), len(table))
        elif pa.types.is_dictionary(field.type):
            columns[field.name] = part_numbers(table[field.name])
        else:
            column = table[field.name]
            columns[field.name] = (column if is_float else column.fill_null(pa.scalar(0).cast(field.type))).to_numpy()
    return columns


def has_a_better(edge: Ints, datasource: Ints) -> Bools:
    """Mark the rows of trucks, or of cars, on an edge that also has some of more of the traffic."""
    return datasource > least_by_group(edge, datasource)


@kernel
def _place(
    time_ms: Ints, is_local: Bools, first_quarter_ms: int, offset_ms: Ints, eve_ms: int, days: int
) -> tuple[Ints, Ints]:
    """Return each row's time of day, and its day: from 1 for some dates, 0 before them, and `days + 1` after them.

    `offset_ms` is how far the clock is ahead in each quarter-hour, and `eve_ms` is when day 0 begins on it.
    """
    clock_s = np.empty(len(time_ms), np.int32)
    day = np.empty(len(time_ms), np.int32)
    for row, own_ms in enumerate(time_ms):
        quarter = min(max((own_ms - first_quarter_ms) // _QUARTER_MS, 0), len(offset_ms) - 1)
        since_eve_ms = own_ms - eve_ms + (0 if is_local[row] else offset_ms[quarter])
        day[row], clock_s[row] = divmod(min(max(since_eve_ms // 1000, 0), (days + 1) * DAY_S), DAY_S)
    return clock_s, day
