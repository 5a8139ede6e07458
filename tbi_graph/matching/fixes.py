"""GPS fixes as the matcher takes them, and what may become of each."""

from enum import IntEnum
from typing import NamedTuple

from tbi_graph.arrays import Floats, Ints

# Values of `Fixes.occupied`.
VACANT = 0
UNKNOWN = -1


class Fate(IntEnum):
    """What became of a fix."""

    MATCHED = 0
    REPEATED = 1
    """It has the time and place of the fix before it."""
    SAME_INSTANT = 2
    """Another fix at the same time lies nearer to the track."""
    JUMP = 3
    """It is too far from its neighbours for any vehicle to have driven there."""
    PARKED = 4
    OFF_NETWORK = 5
    """No edge lies within the search radius."""
    NO_ROUTE = 6
    """No route leads to it from the fix before."""
    TOO_SHORT = 7
    """Its trip has only one fix, or covers almost no distance."""


class Fixes(NamedTuple):
    """Fixes on the network's plane, sorted by vehicle and then by time."""

    time_s: Floats
    x: Floats
    y: Floats
    occupied: Ints
    """1 with a fare, 0 without, -1 if the fleet does not say."""
    fate: Ints
    """Starts as `Fate.MATCHED`; each stage marks the fixes that it drops."""
