"""Where each vehicle is and where it is heading, from its latest fixes alone."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints

_LONGEST_SILENCE_S = 300.0
_JITTER_M = 20.0
_JUMP_ALLOWANCE_M = 5 * _JITTER_M
_TOP_SPEED_MPS = 60.0
_PARKED_S = 600.0
# A report is missed once it is overdue by this factor on the vehicle's last interval, and by these seconds more.
_OVERDUE_FACTOR = 1.25
_OVERDUE_S = 2
_PATIENCE_KEPT = 0.8  # from one report to the next, of what an earlier and slower rate allowed


class Vehicles(NamedTuple):
    """The vehicles on the road at one instant, by rising serial number."""

    serial: Ints
    x: Floats
    y: Floats
    east: Floats
    north: Floats
    """With `east`, the heading as a unit vector: the paper's d₀."""
    speed_mps: Floats
    age_s: Floats
    """The time since the fix that gave the place."""


@dataclass(slots=True)
class _Track:
    """What is remembered of one vehicle. Places and the heading are complex numbers: x + iy."""

    serial: int
    time_s: float
    place: complex
    anchor_time_s: float
    anchor: complex
    """Where it was when its heading was last set."""
    heading: complex = 0
    """A unit vector, or 0 until it has moved."""
    speed_mps: float = 0.0
    patience_s: float = _LONGEST_SILENCE_S
    """How long after its last fix it is taken to have left."""


class Fleet:
    """Holds a few numbers for each vehicle, and forgets those that fall silent."""

    def __init__(self) -> None:
        self._tracks: dict[str, _Track] = {}
        self._serials = count()

    def __len__(self) -> int:
        return len(self._tracks)

    def report(self, vehicle: str, time_s: float, place: complex) -> str:
        """Take a fix. Return `used`, or why not: `repeated`, `late` or `jump`."""
        track = self._tracks.get(vehicle)
        if track is None or time_s - track.time_s > _LONGEST_SILENCE_S:
            self._tracks[vehicle] = _Track(next(self._serials), time_s, place, anchor_time_s=time_s, anchor=place)
            return "used"
        elapsed_s = time_s - track.time_s
        if elapsed_s == 0:
            return "repeated"
        if elapsed_s < 0:
            return "late"
        moved_m = abs(place - track.place)
        if moved_m > _TOP_SPEED_MPS * elapsed_s + _JUMP_ALLOWANCE_M:
            return "jump"

        # It is taken to have left once it misses a report, by the slowest rate that it has lately shown.
        overdue_s = _OVERDUE_FACTOR * elapsed_s + _OVERDUE_S
        track.patience_s = max(overdue_s, _PATIENCE_KEPT * track.patience_s) if track.heading else overdue_s
        track.time_s = time_s
        track.place = place
        track.speed_mps = min(moved_m / elapsed_s, _TOP_SPEED_MPS)
        from_anchor_m = abs(place - track.anchor)
        if from_anchor_m >= _JITTER_M:  # else it is standing, and keeps its heading
            track.heading = (place - track.anchor) / from_anchor_m
            track.anchor = place
            track.anchor_time_s = time_s
        return "used"

    def at(self, now_s: float) -> Vehicles:
        """Return the vehicles that have a heading, are still reporting, and are not parked. Forget the long silent."""
        self._tracks = {
            vehicle: track for vehicle, track in self._tracks.items() if now_s - track.time_s <= _LONGEST_SILENCE_S
        }
        on_road = [
            track
            for track in self._tracks.values()
            if track.heading and now_s - track.time_s <= track.patience_s and now_s - track.anchor_time_s < _PARKED_S
        ]
        on_road.sort(key=lambda track: track.serial)
        place = np.array([track.place for track in on_road], np.complex128)
        heading = np.array([track.heading for track in on_road], np.complex128)
        return Vehicles(
            serial=np.array([track.serial for track in on_road], np.int64),
            x=place.real.copy(),
            y=place.imag.copy(),
            east=heading.real.copy(),
            north=heading.imag.copy(),
            speed_mps=np.array([track.speed_mps for track in on_road], np.float64),
            age_s=np.array([now_s - track.time_s for track in on_road], np.float64),
        )
