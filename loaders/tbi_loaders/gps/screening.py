"""The checks that the fixes of every format pass through. Each dropped row is counted."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Floats
from tbi_graph.store.sources import E7_PER_DEGREE
from tbi_loaders.files.columns import clocks
from tbi_loaders.files.columns.times import Times
from tbi_loaders.files.coordinates import on_earth
from tbi_loaders.gps.placing import Placer
from tbi_loaders.gps.raw import RawFixes, Reading
from tbi_loaders.gps.strays import without_strays

Screened = tuple[pa.Table, Bools]
"""Usable rows in the stored form, and which of them are still in local time."""


def screen(chunks: Iterable[RawFixes], reading: Reading) -> Iterator[pa.Table]:
    """Yield the usable fixes of one file in the stored form: WGS84, and UTC milliseconds."""
    placer = Placer(reading)
    screened = (_screen_chunk(raw, placer, reading) for raw in chunks)
    yield from without_strays(to_utc(screened, reading), reading)
    placer.check_near_network()


def usable_rows(reading: Reading, vehicle: pa.Array, times: Times, **other_faults: Bools) -> Bools:
    """Return which rows have no fault. Each of the others is counted in `reading`, under its first fault.

    Each keyword adds a fault: its name is the reason to count, and its value marks the rows that have it.
    """
    faults = {
        "no_time": np.isnan(times.ms),
        "time_out_of_range": (times.ms < clocks.EARLIEST_MS) | (times.ms >= clocks.LATEST_MS),
        "no_vehicle": pc.binary_length(vehicle).to_numpy() == 0,
        **other_faults,
    }
    usable = np.ones(len(times.ms), np.bool_)
    for reason, faulty in faults.items():
        reading.dropped[reason] += int((usable & faulty).sum())
        usable &= ~faulty
    return usable


def to_utc(chunks: Iterable[Screened], reading: Reading) -> Iterator[pa.Table]:
    """Yield the rows with their local times moved to UTC. Those around a repeated hour wait for the file's end."""
    waiting = []
    for table, local in chunks:
        if local.any() and not reading.named_zone:
            reading.used_zone = True
        if not local.any() or reading.clock_zone == "UTC":
            yield table
            continue
        clock_ms = table["time_ms"].to_numpy().astype(np.float64)
        doubtful = local & clocks.near_repeated_hour(clock_ms, reading.clock_zone)
        waiting.append(table.filter(doubtful))
        early_ms, _ = clocks.possible_instants(clock_ms, reading.clock_zone)
        instant_ms = np.where(local, early_ms, clock_ms)
        yield _retimed(table.filter(~doubtful), instant_ms[~doubtful], reading)
    if any(len(table) for table in waiting):
        table = pa.concat_tables(waiting)
        vehicle = table["vehicle_id"].cast(pa.string()).combine_chunks()
        clock_ms = table["time_ms"].to_numpy().astype(np.float64)
        instant_ms = clocks.resolve_repeated_hour(vehicle, clock_ms, reading.clock_zone)
        yield _retimed(table, instant_ms, reading)


def _retimed(table: pa.Table, instant_ms: Floats, reading: Reading) -> pa.Table:
    """Return the rows moved to the given instants, each keeping its duration. Those with NaN are dropped."""
    known = ~np.isnan(instant_ms)
    reading.dropped["clock_change"] += int((~known).sum())
    table = table.filter(known)
    shift_ms = instant_ms[known].astype(np.int64) - table["time_ms"].to_numpy()
    for column, name in enumerate(table.column_names):
        if name in ("time_ms", "leave_ms"):
            table = table.set_column(column, name, pc.add(table[name], shift_ms))
    return table


def _screen_chunk(raw: RawFixes, placer: Placer, reading: Reading) -> Screened:
    """Return the usable fixes of one chunk, and which of them are in local time."""
    lon, lat = placer.place(raw)
    at_origin = (raw.x == 0) & (raw.y == 0)
    faults = {"no_position": ~on_earth(lon, lat) | at_origin}
    if raw.quality:
        faults |= {"invalid_fix": raw.quality.is_invalid, "inexact_fix": raw.quality.is_inexact}
    usable = usable_rows(reading, raw.vehicle, raw.times, **faults)
    rows: slice | Bools
    if usable.all():  # the usual case, in which a slice saves copying every column
        rows = slice(None)
        vehicle = raw.vehicle
    else:
        rows = usable
        vehicle = raw.vehicle.filter(usable)
    unstated = pa.nulls(len(vehicle), pa.int16())
    columns = {
        "vehicle_id": pc.dictionary_encode(vehicle),
        "time_ms": raw.times.ms[rows].astype(np.int64),
        "trip": raw.trip[rows],
        "occupied": raw.occupied[rows],
        "lon_e7": np.rint(lon[rows] * E7_PER_DEGREE).astype(np.int32),
        "lat_e7": np.rint(lat[rows] * E7_PER_DEGREE).astype(np.int32),
        "heading": _whole_numbers(raw.quality.heading[rows]) if raw.quality else unstated,
        "error_m": _whole_numbers(raw.quality.error_m[rows]) if raw.quality else unstated,
    }
    columns |= {name: values.filter(usable) for name, values in (raw.names or {}).items()}
    return pa.table(columns), raw.times.local[rows]


def _whole_numbers(values: Floats) -> pa.Array:
    """Return small numbers rounded, with a null for each NaN."""
    return pa.array(np.rint(values), from_pandas=True).cast(pa.int16())
