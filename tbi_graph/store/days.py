"""The stored traversals: one Parquet file for the trips that began on each local date."""

import hashlib
import secrets
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tbi_graph.arrays import Ints
from tbi_graph.atomic import flush, replacing
from tbi_graph.matching.fixes import Fate
from tbi_graph.store.manifest import FORMAT_VERSION, StoredDay, day_file, tally_file
from tbi_graph.store.sources import hash_column, hash_texts
from tbi_graph.store.workspace import WorkspaceState, reading
from tbi_graph.traffic.diffusion import ALL_DATA_WINDOW_S, Tally, tally
from tbi_graph.traffic.periods import Period, wall_clock_s
from tbi_graph.traffic.traversals import Traversals, concatenate

SCHEMA = pa.schema(
    [
        ("vehicle_id", pa.dictionary(pa.int32(), pa.string())),
        ("trip_start_ms", pa.int64()),
        ("trip", pa.int32()),
        ("edge", pa.int32()),
        ("enter_ms", pa.int64()),
        ("leave_ms", pa.int64()),
        ("driven_m", pa.float32()),
        ("occupied", pa.int8()),
    ],
    metadata={"tbi_format_version": str(FORMAT_VERSION)},
)
_MEASURED = SCHEMA.names[2:]
_BATCH_ROWS = 1 << 20
LONGEST_INTERVAL_S = 3600


class DayWriter:
    """Collects one day's trips, which arrive in a fixed order of vehicles."""

    def __init__(self, state: WorkspaceState, date: str) -> None:
        self._state, self._date = state, date
        self._scratch = state.file(f"traversals/.{secrets.token_hex(4)}.parquet")
        self._scratch.parent.mkdir(exist_ok=True)
        self._writer = pq.ParquetWriter(
            self._scratch,
            SCHEMA,
            compression="lz4",
            use_dictionary=["vehicle_id", "occupied"],
            column_encoding=dict.fromkeys(SCHEMA.names[1:6], "DELTA_BINARY_PACKED"),
            write_statistics=False,
        )
        self._totals = _Totals(Tally.empty(state.network))

    def add(self, traversals: pa.Table, fates: Ints, intervals: Ints) -> None:
        """Add whole trips, numbered from 0, with the counts of their fixes by fate and by interval."""
        totals = self._totals
        totals.fates += fates
        totals.intervals += intervals
        if not len(traversals):
            return
        table = traversals.set_column(2, "trip", pc.add(traversals["trip"], pa.scalar(totals.trips, pa.int32())))
        self._writer.write_table(table.cast(SCHEMA), _BATCH_ROWS)
        for digest, name in zip(totals.digests, SCHEMA.names, strict=True):
            digest.update((hash_column(table[name]) if name == "vehicle_id" else table[name].to_numpy()).data)
        totals.tally += tally(self._state.network, as_arrays(table), 0, np.inf, ALL_DATA_WINDOW_S)
        totals.vehicles.append(hash_texts(table["vehicle_id"].unique().dictionary_decode()))
        totals.extremes += [pc.min(table["enter_ms"]).as_py(), pc.max(table["leave_ms"]).as_py()]
        totals.trips, totals.rows = table["trip"][-1].as_py() + 1, totals.rows + len(table)

    def finish(self, inputs: str) -> StoredDay:
        """Give the file its name, and describe it."""
        self._writer.close()
        totals = self._totals
        content = [str(self._state.manifest.network), *(digest.hexdigest() for digest in totals.digests)]
        digest = hashlib.sha256("".join(content).encode()).hexdigest()[:16]
        vehicles = np.unique(np.concatenate([np.empty(0, np.int64), *totals.vehicles]))
        name = day_file(self._date, digest)
        with replacing(self._state.file(tally_file(name))) as scratch:
            np.savez_compressed(scratch, vehicles=vehicles, **vars(totals.tally))
        flush(self._scratch)
        flush(self._scratch.replace(self._state.file(name)).parent)
        median = np.searchsorted(np.cumsum(totals.intervals), totals.intervals.sum() / 2)
        return StoredDay(
            inputs=inputs,
            digest=digest,
            fates={fate.name.lower(): int(totals.fates[fate]) for fate in Fate if totals.fates[fate]},
            traversals=totals.rows,
            trips=totals.trips,
            vehicles=len(vehicles),
            interval_s=float(median) if totals.intervals.any() else None,
            first_ms=min(totals.extremes, default=0),
            last_ms=max(totals.extremes, default=0),
        )

    def close(self) -> None:
        """Let go of the file, finished or not."""
        with suppress(OSError):
            self._writer.close()


@dataclass
class _Totals:
    tally: Tally
    fates: Ints = field(default_factory=lambda: np.zeros(len(Fate), np.int64))
    intervals: Ints = field(default_factory=lambda: np.zeros(LONGEST_INTERVAL_S + 1, np.int64))
    digests: list["hashlib._Hash"] = field(default_factory=lambda: [hashlib.sha256() for _ in SCHEMA])
    vehicles: list[Ints] = field(default_factory=list)
    extremes: list[int] = field(default_factory=list)
    trips: int = 0
    rows: int = 0


def as_arrays(table: pa.Table, day: int = 0) -> Traversals:
    """Stored rows as arrays, with times in seconds since the epoch."""
    trip, edge, enter_ms, leave_ms, driven_m, occupied = (np.array(table[name]) for name in _MEASURED)
    days = np.full(len(table), day, np.int32)
    return Traversals(days, trip, edge, enter_ms / 1000, leave_ms / 1000, driven_m, occupied)


def day_tables(state: WorkspaceState, date: str, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """The stored rows of one day, a part at a time."""
    with reading(path := state.file(day_file(date, state.manifest.days[date].digest))):
        for batch in pq.ParquetFile(path).iter_batches(_BATCH_ROWS, columns=columns):
            yield pa.table(batch)


def on_local_clock(state: WorkspaceState, dates: list[str]) -> Iterator[Traversals]:
    """The traversals of some days, a part at a time, with times on the local wall clock."""
    for date in dates:
        for table in day_tables(state, date, _MEASURED):
            yield _on_clock(as_arrays(table), state.manifest.timezone)


def in_period(state: WorkspaceState, period: Period, margin_s: float = 0) -> Traversals:
    """The traversals that touch a period on any of its dates, timed from that date's start of it."""
    parts, trips = [as_arrays(SCHEMA.empty_table())], 0
    for number, date in enumerate(period.dates):
        first_ms, last_ms = period.bounds_ms(date, margin_s)
        wanted = (pc.field("leave_ms") >= first_ms) & (pc.field("enter_ms") <= last_ms)
        for stored in _overlapping(state, first_ms, last_ms):
            for table in day_tables(state, stored, _MEASURED):
                part = _on_clock(as_arrays(table.filter(wanted), number), period.timezone, period.origin_s(date))
                parts.append(part._replace(trip=part.trip + np.int32(trips)))
            trips += state.manifest.days[stored].trips
    return concatenate(parts)


def fingerprint(state: WorkspaceState, period: Period) -> str:
    """A value that changes when, and only when, a stored day that the period reads does."""
    touched = {stored for date in period.dates for stored in _overlapping(state, *period.bounds_ms(date))}
    digests = [state.manifest.days[stored].digest for stored in sorted(touched)]
    return hashlib.sha256(repr((state.manifest.network, period.dates, digests)).encode()).hexdigest()[:16]


def total_tally(state: WorkspaceState) -> tuple[Tally, int]:
    """The tally of all days together, and the number of different vehicles."""
    total, vehicles = Tally.empty(state.network), np.empty(0, np.int64)
    for date in state.dates:
        path = state.file(tally_file(day_file(date, state.manifest.days[date].digest)))
        with reading(path), np.load(path) as stored:
            total += Tally(**{name: stored[name] for name in vars(total)})
            vehicles = np.union1d(vehicles, stored["vehicles"])
    return total, len(vehicles)


def _overlapping(state: WorkspaceState, first_ms: int, last_ms: int) -> list[str]:
    days = state.manifest.days
    return [date for date in state.dates if days[date].first_ms < last_ms and days[date].last_ms > first_ms]


def _on_clock(traversals: Traversals, timezone: str, origin_s: float = 0) -> Traversals:
    """Shift to local time. Both ends move together, so a change of clocks stretches nothing."""
    enter_s = wall_clock_s(traversals.enter_s, timezone) - origin_s
    duration_s = np.round(traversals.leave_s - traversals.enter_s, 3)
    return traversals._replace(enter_s=enter_s, leave_s=enter_s + duration_s)
