"""What every GPS reader yields, and what it is told."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Floats, Ints
from tbi_graph.matching.fixes import UNKNOWN
from tbi_graph.network.model import Network
from tbi_graph.store.sources import hash_texts
from tbi_loaders.files.times import Times
from tbi_loaders.files.values import texts
from tbi_loaders.options import ReadOptions

_OCCUPANCY = {"0": 0, "0.0": 0, "false": 0, "no": 0, "n": 0, "1": 1, "1.0": 1, "true": 1, "yes": 1, "y": 1}


@dataclass
class Reading:
    """One input being read: its settings, and the account of its rows."""

    options: ReadOptions
    network: Network
    timezone: str
    stem: str
    """The vehicle, if the rows name none."""
    dropped: Counter[str] = field(default_factory=Counter)
    used_zone: bool = False
    first_time: str = ""
    """As written, to show if no time can be used."""


class RawFixes(NamedTuple):
    """Fixes as read, before any is checked."""

    vehicle: pa.Array
    times: Times
    x: Floats
    y: Floats
    trip: Ints
    occupied: Ints
    crs: Any = None


def identity(chunk: dict[str, pa.Array], stem: str) -> tuple[pa.Array, Ints, Ints]:
    """The vehicle, a number for the trip, and the occupancy of each row."""
    size = len(next(iter(chunk.values())))
    trip, occupied = np.zeros(size, np.int64), np.full(size, UNKNOWN, np.int8)
    if "trip" in chunk:
        coded = pc.dictionary_encode(texts(chunk["trip"]))
        trip = hash_texts(coded.dictionary)[coded.indices.to_numpy()] >> 3
    if "occupied" in chunk:
        coded = pc.dictionary_encode(texts(chunk["occupied"]))
        states = [_OCCUPANCY.get(word.lower(), UNKNOWN) for word in coded.dictionary.to_pylist()]
        occupied = np.array(states, np.int8)[coded.indices.to_numpy()]
    return texts(chunk["vehicle"]) if "vehicle" in chunk else pa.repeat(stem, size), trip, occupied
