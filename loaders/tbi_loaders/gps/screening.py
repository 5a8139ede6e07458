"""The checks that the fixes of every format pass through. Each dropped row is counted."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Floats
from tbi_graph.errors import InputError
from tbi_graph.store.sources import DEGREE
from tbi_loaders.files import clocks
from tbi_loaders.files.coordinates import to_degrees
from tbi_loaders.files.times import Times
from tbi_loaders.gps.raw import RawFixes, Reading
from tbi_loaders.notes import note

_SURROUNDINGS_DEGREES = 0.3


def screen(chunks: Iterable[RawFixes], reading: Reading) -> Iterator[pa.Table]:
    """Usable fixes in the stored form: WGS84, and UTC milliseconds."""
    place = _Placer(reading)
    yield from with_instants((_screen(raw, place, reading) for raw in chunks), reading)
    place.check()


def sift(reading: Reading, vehicle: pa.Array, times: Times, **faults: Bools) -> Bools:
    """The rows with no fault. A faulty row is counted under its first."""
    no_vehicle, no_time = pc.binary_length(vehicle).to_numpy() == 0, np.isnan(times.ms)
    out_of_range = (times.ms < clocks.EARLIEST_MS) | (times.ms >= clocks.LATEST_MS)
    keep = np.ones(len(no_time), np.bool_)
    for reason, fault in {
        "no_time": no_time,
        "time_out_of_range": out_of_range,
        "no_vehicle": no_vehicle,
        **faults,
    }.items():
        reading.dropped[reason] += int((keep & fault).sum())
        keep &= ~fault
    return keep


def with_instants(chunks: Iterable[tuple[pa.Table, Bools]], reading: Reading) -> Iterator[pa.Table]:
    """Move the rows marked as local time to UTC. Those around a repeated hour wait for the file's end."""
    waiting = []
    for table, local in chunks:
        reading.used_zone |= bool(local.any())
        if not local.any() or reading.timezone == "UTC":
            yield table
            continue
        clock_ms = table["time_ms"].to_numpy().astype(np.float64)
        doubtful = local & clocks.near_repeated_hour(clock_ms, reading.timezone)
        waiting.append(table.filter(doubtful))
        instant_ms = np.where(local, clocks.possible_instants(clock_ms, reading.timezone)[0], clock_ms)
        yield _retimed(table.filter(~doubtful), instant_ms[~doubtful], reading)
    if sum(map(len, waiting)):
        table = pa.concat_tables(waiting)
        vehicle = table["vehicle_id"].cast(pa.string()).combine_chunks()
        clock_ms = table["time_ms"].to_numpy().astype(np.float64)
        yield _retimed(table, clocks.resolve_repeated_hour(vehicle, clock_ms, reading.timezone), reading)


def _retimed(table: pa.Table, instant_ms: Floats, reading: Reading) -> pa.Table:
    known = ~np.isnan(instant_ms)
    reading.dropped["clock_change"] += int((~known).sum())
    table = table.filter(known)
    shift_ms = instant_ms[known].astype(np.int64) - table["time_ms"].to_numpy()
    for name in {"time_ms", "leave_ms"} & set(table.column_names):
        table = table.set_column(table.column_names.index(name), name, pc.add(table[name], shift_ms))
    return table


def _screen(raw: RawFixes, place: "_Placer", reading: Reading) -> tuple[pa.Table, Bools]:
    lon, lat = place(raw)
    nowhere = ~((np.abs(lon) <= 180) & (np.abs(lat) <= 90)) | ((raw.x == 0) & (raw.y == 0))
    keep = sift(reading, raw.vehicle, raw.times, no_position=nowhere)
    rows = slice(None) if keep.all() else keep
    columns = {
        "vehicle_id": pc.dictionary_encode(raw.vehicle if keep.all() else raw.vehicle.filter(keep)),
        "time_ms": raw.times.ms[rows].astype(np.int64),
        "trip": raw.trip[rows],
        "occupied": raw.occupied[rows],
        "lon_e7": np.rint(lon[rows] * DEGREE).astype(np.int32),
        "lat_e7": np.rint(lat[rows] * DEGREE).astype(np.int32),
    }
    return pa.table(columns), raw.times.local[rows]


class _Placer:
    """Puts one file's fixes on the network's map, swapping the axes if only that makes them fit."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._swapped: bool | None = None
        self._seen: list[float] = []

    def __call__(self, raw: RawFixes) -> tuple[Floats, Floats]:
        crs = self._reading.options.crs or raw.crs
        if self._swapped is None:
            as_given, swapped = to_degrees(raw.x, raw.y, crs), to_degrees(raw.y, raw.x, crs)
            if (fit := self._fit(*as_given)) < (fit_swapped := self._fit(*swapped)):
                note("Latitude and longitude are swapped: they fit the network only the other way round. Fixed.")
            if any(fit + fit_swapped):
                self._swapped = fit < fit_swapped
            elif (real := np.isfinite(as_given[0] + as_given[1]) & (raw.x != 0)).any():
                lon, lat = as_given[0][real], as_given[1][real]
                self._seen = [lon.min(), lat.min(), lon.max(), lat.max()]
            return swapped if self._swapped else as_given
        return to_degrees(raw.y, raw.x, crs) if self._swapped else to_degrees(raw.x, raw.y, crs)

    def check(self) -> None:
        """Refuse a file that never came near the network."""
        if self._swapped is None and self._seen:
            fixes, roads = (
                "longitude {0:.3f} to {2:.3f}, latitude {1:.3f} to {3:.3f}".format(*box)
                for box in (self._seen, self._reading.network.bounds)
            )
            raise InputError(
                f"its fixes ({fixes}) are nowhere near the roads ({roads}). Load this city's roads, or check --crs."
            )

    def _fit(self, lon: Floats, lat: Floats) -> tuple[int, int]:
        """How many fixes lie around the network, and how many within its bounds."""
        west, south, east, north = self._reading.network.bounds
        outside = np.maximum(np.maximum(west - lon, lon - east), np.maximum(south - lat, lat - north))
        return int((outside <= _SURROUNDINGS_DEGREES).sum()), int((outside <= 0).sum())
