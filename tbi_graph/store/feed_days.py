"""The stored readings of a speed feed: one Parquet file for each local date."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tbi_graph.atomic import replacing
from tbi_graph.store.manifest import FeedDay, readings_file, tally_file, trucks_file
from tbi_graph.store.workspace import WorkspaceState, reading
from tbi_graph.traffic.feeds.readings import BinnedDay, DayVolumes, EdgeTotals, Readings
from tbi_graph.traffic.periods import instant_ms, parse_date


def write_feed_day(state: WorkspaceState, date: str, inputs: str, day: BinnedDay, trucks: Readings) -> FeedDay:
    """Store a day's readings, their totals and any readings of trucks, and return its entry for the manifest."""
    readings = day.readings
    interval_s = readings.usual_interval_s()
    columns = readings._asdict()
    if (readings.duration_s == interval_s).all():
        del columns["duration_s"]
    if not day.totals.with_volume.any():
        del columns["volume_vph"]
    observed = np.flatnonzero(day.totals.readings)
    totals = np.array(day.totals)[:, observed].astype(np.float32)
    digest = hashlib.sha256(repr((state.manifest.network, state.manifest.timezone, interval_s)).encode())
    volumes = DayVolumes.of(day)
    for values in (*columns.values(), totals.ravel(), volumes.lanes[volumes.lanes > 0], *trucks):
        digest.update(values.data)

    name = readings_file(date, digest.hexdigest()[:16])
    _write_readings(state.file(name), columns)
    if len(trucks.edge):
        _write_readings(state.file(trucks_file(date, digest.hexdigest()[:16])), trucks._asdict())
    with replacing(state.file(tally_file(name))) as scratch:
        np.savez(scratch, edges=observed.astype(np.int32), totals=totals, allow_pickle=False, **volumes._asdict())

    def instant_of(clock_s: int) -> int:
        return instant_ms(parse_date(date), clock_s, state.manifest.timezone)

    return FeedDay(
        inputs=inputs,
        digest=digest.hexdigest()[:16],
        fates=day.fates,
        readings=len(readings.edge),
        interval_s=interval_s,
        first_ms=instant_of(int(readings.start_s.min())) if len(observed) else 0,
        last_ms=instant_of(int((readings.start_s + readings.duration_s).max())) if len(observed) else 0,
        quarter_counts=readings.minutes_by_quarter().tolist(),
        like_rates=day.like_rates,
        overfull=day.overfull,
        truck_readings=len(trucks.edge),
    )


def _write_readings(path: Path, columns: dict[str, np.ndarray]) -> None:
    table = pa.table(columns)
    with replacing(path) as scratch:
        pq.write_table(
            table.cast(pa.schema(field.with_nullable(False) for field in table.schema)),  # which is quicker to write
            scratch,
            compression="lz4",
            use_dictionary=False,
            write_statistics=False,
        )


def read_feed_day(state: WorkspaceState, date: str, *, of_trucks: bool = False) -> Readings:
    """Return a day's readings, or those of trucks alone, timed from its midnight."""
    day = state.manifest.feed_days[date]
    if of_trucks and not day.truck_readings:
        return Readings.empty()
    path = state.file((trucks_file if of_trucks else readings_file)(date, day.digest))
    with reading(path):
        table = pq.ParquetFile(path).read()
    columns = {name: np.array(table[name]) for name in table.column_names}
    columns.setdefault("duration_s", np.full(len(table), day.interval_s, np.int32))
    columns.setdefault("volume_vph", np.full(len(table), np.nan, np.float32))
    return Readings(**columns)


def feed_totals(state: WorkspaceState, dates: Iterable[str]) -> EdgeTotals:
    """Return the totals of some days together."""
    total = np.array(EdgeTotals.empty(len(state.network)))
    for date in dates:
        path = state.file(tally_file(readings_file(date, state.manifest.feed_days[date].digest)))
        with reading(path), np.load(path) as stored:
            total[:, stored["edges"]] += stored["totals"]
    return EdgeTotals._make(total)


def read_day_volumes(state: WorkspaceState, date: str) -> DayVolumes:
    """Return a day's volumes by the hour."""
    path = state.file(tally_file(readings_file(date, state.manifest.feed_days[date].digest)))
    with reading(path), np.load(path) as stored:
        return DayVolumes._make(stored[name] for name in DayVolumes._fields)
