"""GPS fixes as the matcher takes them, and what may become of each."""

from enum import IntEnum
from typing import NamedTuple

from tbi_graph.arrays import Floats, Ints

VACANT = 0
UNKNOWN = -1


class Fate(IntEnum):
    """What became of a fix."""

    MATCHED = 0
    REPEATED = 1
    SAME_INSTANT = 2
    JUMP = 3
    PARKED = 4
    OFF_NETWORK = 5
    NO_ROUTE = 6
    TOO_SHORT = 7


class Fixes(NamedTuple):
    """Fixes on the network's plane, sorted by vehicle and then by time."""

    time_s: Floats
    x: Floats
    y: Floats
    occupied: Ints
    """1 with a fare, 0 without, -1 if the fleet does not say."""
    fate: Ints
    """Starts as `Fate.MATCHED`; each stage marks the fixes that it drops."""
