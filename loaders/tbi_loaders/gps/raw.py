"""What every GPS reader yields, and what it is told."""

from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Floats, Ints
from tbi_graph.matching.fixes import UNKNOWN
from tbi_graph.network.model import Network
from tbi_graph.store.sources import hash_texts
from tbi_loaders.files.columns.times import Times, parse_times, since_start
from tbi_loaders.files.columns.values import numbers, texts
from tbi_loaders.files.tabular.tables import Chunk, chunk_length
from tbi_loaders.gps.quality import FixQuality, read_quality
from tbi_loaders.gps.trip_names import read_trip_names
from tbi_loaders.options import ReadOptions

_OCCUPANCY = {
    "0": 0,
    "0.0": 0,
    "false": 0,
    "f": 0,
    "no": 0,
    "n": 0,
    "1": 1,
    "1.0": 1,
    "true": 1,
    "t": 1,
    "yes": 1,
    "y": 1,
}
_TRIP_SPARE_BITS = 3
"""A trip's number is its 64-bit hash less these bits, so that the occupancy can be packed in. It is stored."""


@dataclass
class Reading:
    """One input being read: its settings, and the account of its rows."""

    options: ReadOptions
    network: Network
    timezone: str
    default_vehicle: str
    """The vehicle, if the rows name none: the file's name without its suffix."""
    dropped: Counter[str] = field(default_factory=Counter)
    """The number of rows dropped for each reason."""
    used_zone: bool = False
    """Whether any time was local, so that the result depends on `timezone`."""
    named_zone: str = ""
    """The zone that a table of fixes names for its local times. It goes before `timezone`."""
    first_time: str = ""
    """As written, to show if no time can be used."""
    unknown_example: str = ""
    """A segment that the network lacks, to show if none is known."""
    is_local: set[bool] = field(default_factory=set)
    """For a feed: whether its times are local, which may be both."""
    volume_heading: str = ""
    """As for a `Source`."""
    trip_list: Chunk = field(default_factory=dict)
    """The columns of a list of trips that lies beside the input."""

    @property
    def clock_zone(self) -> str:
        """The zone that the input's local times are in."""
        return self.named_zone or self.timezone


class RawFixes(NamedTuple):
    """Fixes as read, before any is checked. Each array has one value for each fix."""

    vehicle: pa.Array
    times: Times
    x: Floats
    y: Floats
    trip: Ints
    occupied: Ints
    crs: Any = None
    """The coordinate system of `x` and `y`, if the file states one."""
    quality: FixQuality | None = None
    names: dict[str, pa.Array] | None = None
    """Those of `TRIP_NAMES` that the input gives."""


RawChunks = Generator[RawFixes, None, None]
"""What a reader returns: it yields a file's fixes, in as many chunks as it likes."""


class Position(NamedTuple):
    """One fix of a format that is read a record at a time. Its time and coordinates are numbers, text or None."""

    vehicle: str
    time: Any
    lon: Any
    lat: Any
    trip: str = ""
    heading: Any = None
    valid: Any = None
    hdop: Any = None
    satellites: Any = None
    route: Any = None
    direction: Any = None


def fixes_from_positions(positions: Sequence[Position], reading: Reading, *, is_utc: bool = True) -> RawFixes:
    """Return one or more positions as fixes with no occupancy. `is_utc` is for the times that have no offset."""
    columns = zip(Position._fields, zip(*positions, strict=True), strict=True)
    chunk = {role: pa.array(values) for role, values in columns if role not in Position._field_defaults or any(values)}
    vehicle, trip, occupied = read_identity(chunk, reading.default_vehicle)
    reading.first_time = str(positions[0].time)
    start_time = reading.options.start_time
    times = since_start(chunk["time"], start_time) if start_time else parse_times(chunk["time"], lambda: "dmy")
    if is_utc and not start_time:
        times = times._replace(local=np.zeros_like(times.local))
    lon, lat = numbers(chunk["lon"]), numbers(chunk["lat"])
    names = read_trip_names(chunk, reading.trip_list)
    return RawFixes(vehicle, times, lon, lat, trip, occupied, quality=read_quality(chunk), names=names)


def read_identity(chunk: Chunk, default_vehicle: str) -> tuple[pa.Array, Ints, Ints]:
    """Return the vehicle, a number for the trip, and the occupancy of each row. The chunk may lack any of them.

    With no trip ids, a new route or direction begins a new trip.
    """
    size = chunk_length(chunk)
    vehicle = texts(chunk["vehicle"]) if "vehicle" in chunk else pa.repeat(default_vehicle, size)
    trip: Ints = np.zeros(size, np.int64)
    for role in ["trip"] if "trip" in chunk else ["route", "direction"]:
        if role in chunk:
            trip = trip // 2 ^ _trip_numbers(chunk[role])
    occupied = _occupancies(chunk["occupied"]) if "occupied" in chunk else np.full(size, UNKNOWN, np.int8)
    return vehicle, trip, occupied


def _trip_numbers(column: pa.Array) -> Ints:
    """Return a number for each trip id, the same in every file."""
    coded = pc.dictionary_encode(texts(column))
    hashes = hash_texts(coded.dictionary)[coded.indices.to_numpy()]
    return np.asarray(hashes >> _TRIP_SPARE_BITS)


def _occupancies(column: pa.Array) -> Ints:
    """Return 1 for each occupied row, 0 for each vacant one, and `UNKNOWN` for the rest."""
    coded = pc.dictionary_encode(texts(column))
    states = [_OCCUPANCY.get(word.lower(), UNKNOWN) for word in coded.dictionary.to_pylist()]
    return np.asarray(np.array(states, np.int8)[coded.indices.to_numpy()])
