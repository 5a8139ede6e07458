"""GPS fixes as the matcher takes them, and what may become of each."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints

# Values of `Fixes.occupied`.
VACANT = 0
UNKNOWN = -1
NO_HEADING = -1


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
    FROZEN = 8
    """It repeats the last position that the receiver had, while the vehicle drove on."""


class Fixes(NamedTuple):
    """Fixes on the network's plane, sorted by vehicle and then by time."""

    time_s: Floats
    x: Floats
    y: Floats
    occupied: Ints
    """1 with a fare, 0 without, -1 if the fleet does not say."""
    heading: Ints
    """In degrees clockwise from north, or `NO_HEADING`."""
    error_m: Ints
    """The standard error that the receiver states, or 0."""
    fate: Ints
    """Starts as `Fate.MATCHED`; each stage marks the fixes that it drops."""

    @classmethod
    def plain(cls, time_s: Floats, x: Floats, y: Floats, occupied: Ints) -> "Fixes":
        """Return fixes that state neither a heading nor an error."""
        size = len(time_s)
        heading = np.full(size, NO_HEADING, np.int16)
        return cls(time_s, x, y, occupied, heading, np.zeros(size, np.int16), np.full(size, Fate.MATCHED, np.int8))
