"""The stored traversals: one Parquet file for the trips that began on each local date."""

import hashlib
import secrets
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tbi_graph.arrays import Floats, Ints
from tbi_graph.atomic import flush, replacing
from tbi_graph.matching.fixes import Fate
from tbi_graph.store.digests import short_digest
from tbi_graph.store.halts import read_parkings, write_halts
from tbi_graph.store.manifest import FORMAT_VERSION, StoredDay, day_file, halts_file, tally_file, trip_names_file
from tbi_graph.store.sources import hash_column, hash_texts
from tbi_graph.store.trip_names import write_trip_names
from tbi_graph.store.workspace import WorkspaceState, reading
from tbi_graph.threads import in_threads
from tbi_graph.traffic.fleets.diffusion import ALL_DATA_WINDOW_S, Tally, tally
from tbi_graph.traffic.fleets.halts import Parkings
from tbi_graph.traffic.fleets.traversals import Traversals, concatenate
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, Period, wall_clock_s

_TYPES = {
    "vehicle_id": pa.dictionary(pa.int32(), pa.string()),
    "trip_start_ms": pa.int64(),
    "trip": pa.int32(),
    "edge": pa.int32(),
    "enter_ms": pa.int64(),
    "leave_ms": pa.int64(),
    "driven_m": pa.float32(),
    "occupied": pa.int8(),
}
SCHEMA = pa.schema(
    [pa.field(name, kind, nullable=False) for name, kind in _TYPES.items()],  # which reads a third faster
    metadata={"tbi_format_version": str(FORMAT_VERSION)},
)
TRAVERSAL_COLUMNS = ["trip", "edge", "enter_ms", "leave_ms", "driven_m", "occupied"]  # those that `as_arrays` reads
_DELTA_COLUMNS = ["trip_start_ms", "trip", "edge", "enter_ms", "leave_ms"]  # stored as differences
_BATCH_ROWS = 1 << 20
_EVERY_ROW = slice(None)
_QUARTERS_COUNTED = 2 * DAY_S // QUARTER_S  # a day's trips may run on into the next
LONGEST_INTERVAL_S = 3600
"""Intervals between fixes are counted by the second up to this, and longer ones with it."""


DwellOf = Callable[[str, Traversals], Floats]
"""Returns `Traversals.dwell_s` for some stored traversals of one date, which are timed from the epoch."""


class Trips(NamedTuple):
    """Some whole trips of one day, numbered from 0."""

    traversals: pa.Table
    halts: pa.Table
    names: pa.Table
    """Those of the trips that have any."""
    fate_counts: Ints
    """The number of their fixes that met each `Fate`."""
    interval_counts: Ints
    """The number of intervals between fixes that lasted each whole number of seconds."""


class DayWriter:
    """Collects one day's trips, which arrive in a fixed order of vehicles."""

    def __init__(self, state: WorkspaceState, date: str) -> None:
        self._state = state
        self._date = date
        self._scratch = state.file(f"traversals/.{secrets.token_hex(4)}.parquet")
        self._scratch.parent.mkdir(exist_ok=True)
        self._writer = pq.ParquetWriter(
            self._scratch,
            SCHEMA,
            compression="lz4",
            use_dictionary=["vehicle_id", "occupied"],
            column_encoding=dict.fromkeys(_DELTA_COLUMNS, "DELTA_BINARY_PACKED"),
            write_statistics=False,
        )

        # The totals so far. Each column has its own hash, so that the split into batches cannot change the digest.
        self._column_hashes = {name: hashlib.sha256() for name in SCHEMA.names}
        self._tally = Tally.empty(state.network)
        self._fate_counts = np.zeros(len(Fate), np.int64)
        self._interval_counts = np.zeros(LONGEST_INTERVAL_S + 1, np.int64)
        self._halts: list[pa.Table] = []
        self._names: list[pa.Table] = []
        self._quarter_counts = np.zeros(_QUARTERS_COUNTED, np.int64)
        self._vehicle_hashes: list[Ints] = []
        self._extreme_times_ms: list[int] = []
        self._trip_count = 0
        self._traversal_count = 0

    def add(self, trips: Trips) -> None:
        """Add the next trips of the day."""
        self._fate_counts += trips.fate_counts
        self._interval_counts += trips.interval_counts
        if not len(trips.traversals):
            return
        self._halts.append(self._numbered_in_day(trips.halts))
        if len(trips.names):
            self._names.append(self._numbered_in_day(trips.names))
        table = self._numbered_in_day(trips.traversals)
        self._writer.write_table(table.cast(SCHEMA), _BATCH_ROWS)

        for name, column_hash in self._column_hashes.items():
            values = hash_column(table[name]) if name == "vehicle_id" else table[name].to_numpy()
            column_hash.update(values.data)
        traversals = as_arrays(table)
        self._tally += tally(self._state.network, traversals, 0, np.inf, ALL_DATA_WINDOW_S)
        self._quarter_counts += self._count_by_quarter(traversals)
        vehicle_ids = table["vehicle_id"].unique().dictionary_decode()
        self._vehicle_hashes.append(hash_texts(vehicle_ids))
        self._extreme_times_ms.append(pc.min(table["enter_ms"]).as_py())
        self._extreme_times_ms.append(pc.max(table["leave_ms"]).as_py())
        self._trip_count = table["trip"][-1].as_py() + 1
        self._traversal_count += len(table)

    def finish(self, inputs: str) -> StoredDay:
        """Store the day's other files, give its own its final name, and return its entry for the manifest."""
        self._writer.close()
        digest = self._digest()
        name = day_file(self._date, digest)
        vehicles = np.unique(np.concatenate([np.empty(0, np.int64), *self._vehicle_hashes]))
        with replacing(self._state.file(tally_file(name))) as scratch:
            _save_packed(scratch, vehicles=vehicles, edges=self._tally.edges, moves=self._tally.moves)
        write_halts(self._state.file(halts_file(self._date, inputs)), self._halts)
        if self._names:
            write_trip_names(self._state.file(trip_names_file(self._date, digest)), pa.concat_tables(self._names))

        path = self._state.file(name)
        flush(self._scratch)
        self._scratch.replace(path)
        flush(path.parent)
        return StoredDay(
            inputs=inputs,
            digest=digest,
            fates={fate.name.lower(): int(self._fate_counts[fate]) for fate in Fate if self._fate_counts[fate]},
            traversals=self._traversal_count,
            trips=self._trip_count,
            vehicles=len(vehicles),
            interval_s=self._median_interval_s(),
            first_ms=min(self._extreme_times_ms, default=0),
            last_ms=max(self._extreme_times_ms, default=0),
            quarter_counts=np.trim_zeros(self._quarter_counts, "b").tolist(),
            named_trips=sum(map(len, self._names)),
        )

    def close(self) -> None:
        """Let go of the file, finished or not."""
        with suppress(OSError):
            self._writer.close()

    def _numbered_in_day(self, table: pa.Table) -> pa.Table:
        """Return some rows with their trips numbered on from those that were added before."""
        trip_in_day = pc.add(table["trip"], pa.scalar(self._trip_count, pa.int32()))
        return table.set_column(table.schema.get_field_index("trip"), "trip", trip_in_day)

    def _count_by_quarter(self, traversals: Traversals) -> Ints:
        """Count the traversals that begin in each quarter-hour after the day's midnight, by the local clock."""
        timezone = self._state.manifest.timezone
        midnight_s = Period((self._date,), 0, DAY_S, timezone).origin_s(self._date)
        quarter = (wall_clock_s(traversals.enter_s, timezone) - midnight_s) // QUARTER_S
        return np.bincount(quarter.clip(0, _QUARTERS_COUNTED - 1).astype(np.int64), minlength=_QUARTERS_COUNTED)

    def _digest(self) -> str:
        """Return a fingerprint of the traversals, their trips' names, and the network whose edges they name."""
        column_digests = [column_hash.hexdigest() for column_hash in self._column_hashes.values()]
        if self._names:
            column_digests.append(repr(pa.concat_tables(self._names).to_pydict()))
        return short_digest(str(self._state.manifest.network) + "".join(column_digests))

    def _median_interval_s(self) -> float | None:
        """Return the median time between two fixes of a track, or None if there were no such pairs."""
        if not self._interval_counts.any():
            return None
        half = self._interval_counts.sum() / 2
        return float(np.searchsorted(np.cumsum(self._interval_counts), half))


def _save_packed(path: Path, **arrays: np.ndarray) -> None:
    """Write what `np.savez_compressed` does, at the quickest level, which it has no option for."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)


def as_arrays(table: pa.Table, day: int = 0, rows: Ints | slice = _EVERY_ROW) -> Traversals:
    """Return some stored rows as arrays, with times in seconds since the epoch. Every row gets the number `day`."""
    columns = {name: np.require(table[name].to_numpy()[rows], requirements="W") for name in TRAVERSAL_COLUMNS}
    size = len(columns["edge"])
    return Traversals(
        day=np.full(size, day, np.int32),
        enter_s=columns.pop("enter_ms") / 1000,
        leave_s=columns.pop("leave_ms") / 1000,
        dwell_s=np.zeros(size, np.float32),
        **columns,
    )


def day_tables(state: WorkspaceState, date: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """Yield the stored rows of one day, a part at a time."""
    path = state.file(day_file(date, state.manifest.days[date].digest))
    with reading(path), pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, columns, use_threads=False)


def whole_day(state: WorkspaceState, date: str, dwell_of: DwellOf) -> Iterator[Traversals]:
    """Yield the traversals of a day, a part at a time, with times on the local wall clock."""
    for table in day_tables(state, date, TRAVERSAL_COLUMNS):
        part = as_arrays(table)
        yield on_local_clock(part._replace(dwell_s=dwell_of(date, part)), state.manifest.timezone)


def in_period(
    state: WorkspaceState, period: Period, margin_s: float = 0, dwell_of: DwellOf | None = None
) -> Traversals:
    """Return the traversals that come within `margin_s` of a period on any of its dates.

    Their times count from the period's start on that date. Trips from different files get different numbers.
    """
    days = in_threads(lambda read: read(), each_day_in_period(state, period, margin_s, dwell_of))
    return concatenate([Traversals.empty(), *days])


def each_day_in_period(
    state: WorkspaceState, period: Period, margin_s: float, dwell_of: DwellOf | None
) -> Iterator[Callable[[], Traversals]]:
    """Yield, for each date of a period, a function that reads that date's part of `in_period`."""

    def read(day: int, stored_dates: list[str], trips_before: int) -> Traversals:
        first_ms, last_ms = period.bounds_ms(period.dates[day], margin_s)
        parts = [Traversals.empty()]
        for stored_date in stored_dates:
            for table in day_tables(state, stored_date, TRAVERSAL_COLUMNS):
                touches_period = (table["leave_ms"].to_numpy() >= first_ms) & (table["enter_ms"].to_numpy() <= last_ms)
                if not touches_period.any():
                    continue
                part = as_arrays(table, day, _EVERY_ROW if touches_period.all() else np.flatnonzero(touches_period))
                if dwell_of:
                    part = part._replace(dwell_s=dwell_of(stored_date, part))
                part = on_local_clock(part, period.timezone, period.origin_s(period.dates[day]))
                parts.append(part._replace(trip=part.trip + np.int32(trips_before)))
            trips_before += state.manifest.days[stored_date].trips
        return concatenate(parts)

    trips_before = 0
    for day, stored_dates in enumerate(dates_overlapping(state, period, margin_s)):
        yield partial(read, day, stored_dates, trips_before)
        trips_before += sum(state.manifest.days[date].trips for date in stored_dates)


def parkings_in_period(state: WorkspaceState, period: Period) -> Parkings:
    """Return the stays that were taken for parking and touch a period, timed from its start on each date."""
    parts = [Parkings.none()]
    overlapping = dates_overlapping(state, period)
    wanted = sorted({date for dates in overlapping for date in dates})
    by_date = dict(zip(wanted, in_threads(partial(read_parkings, state), wanted), strict=True))
    for day, (date, stored_dates) in enumerate(zip(period.dates, overlapping, strict=True)):
        for stored_date in stored_dates:
            stored = by_date[stored_date]
            start_s = wall_clock_s(stored.start_s, period.timezone) - period.origin_s(date)
            end_s = start_s + stored.end_s - stored.start_s
            part = Parkings(stored.day + day, stored.edge, start_s, end_s)
            parts.append(part.take((end_s > 0) & (start_s < period.duration_s)))
    return Parkings._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


def fingerprint(state: WorkspaceState, period: Period) -> str:
    """Return a value that changes when a stored day that the period reads does, or the stops or the counts do."""
    days = state.days
    stored_dates = {stored for dates in dates_overlapping(state, period) for stored in dates}
    digests = [days[date].digest for date in sorted(stored_dates)]
    if state.source == "gps" and state.manifest.stops_revision:
        digests.append(state.manifest.stops_revision)
    digests += sorted(set(state.manifest.counts.values()))
    return short_digest(repr((state.manifest.network, period.dates, digests)))


def read_tally(state: WorkspaceState, date: str) -> tuple[Tally, Ints]:
    """Return a day's tally, and a hash of each of its vehicles."""
    path = state.file(tally_file(day_file(date, state.manifest.days[date].digest)))
    with reading(path), np.load(path) as stored:
        return Tally(stored["edges"], stored["moves"]), stored["vehicles"]


def dates_overlapping(state: WorkspaceState, period: Period, margin_s: float = 0) -> list[list[str]]:
    """Return, for each date of a period, the stored dates whose traffic reaches into it. Trips outlast their date."""
    days = state.days
    dates = np.array(state.dates, object)
    first_ms = np.array([days[date].first_ms for date in dates])
    last_ms = np.array([days[date].last_ms for date in dates])
    bounds_ms = (period.bounds_ms(date, margin_s) for date in period.dates)
    return [dates[(first_ms < end_ms) & (last_ms > start_ms)].tolist() for start_ms, end_ms in bounds_ms]


def on_local_clock(traversals: Traversals, timezone: str, origin_s: float = 0) -> Traversals:
    """Return traversals with their times on the local wall clock, counted from `origin_s`.

    Both ends move together, so a change of clocks stretches nothing.
    """
    enter_s = wall_clock_s(traversals.enter_s, timezone) - origin_s
    duration_s = np.round(traversals.leave_s - traversals.enter_s, 3)  # whole milliseconds, as stored
    return traversals._replace(enter_s=enter_s, leave_s=enter_s + duration_s)
