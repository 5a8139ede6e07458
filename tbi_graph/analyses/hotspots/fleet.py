"""Where each vehicle is and where it is heading, from its latest fixes alone."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints

LONGEST_SILENCE_S = 180.0
_JITTER_M = 20.0
_TOP_SPEED_MS = 60.0
_PARKED_S = 600.0


class Vehicles(NamedTuple):
    """The vehicles on the road at one instant, by rising serial number."""

    serial: Ints
    x: Floats
    y: Floats
    east: Floats
    north: Floats
    """With `east`, a unit vector: the paper's d₀."""
    speed_ms: Floats
    age_s: Floats
    """Since the fix that gave the place."""


@dataclass(slots=True)
class _Track:
    serial: int
    time_s: float
    place: complex
    moved_s: float
    anchor: complex
    """Where it was when its heading was last set."""
    heading: complex = 0
    speed_ms: float = 0.0
    patience_s: float = LONGEST_SILENCE_S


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
        if track is None or time_s - track.time_s > LONGEST_SILENCE_S:
            self._tracks[vehicle] = _Track(next(self._serials), time_s, place, time_s, place)
            return "used"
        elapsed_s, moved_m = time_s - track.time_s, abs(place - track.place)
        if elapsed_s <= 0:
            return "late" if elapsed_s else "repeated"
        if moved_m > _TOP_SPEED_MS * elapsed_s + 5 * _JITTER_M:
            return "jump"
        # It is taken to have left once it misses a report, by the slowest rate that it has lately shown.
        expected_s = 1.25 * elapsed_s + 2
        track.patience_s = max(expected_s, 0.8 * track.patience_s) if track.heading else expected_s
        track.time_s, track.place, track.speed_ms = time_s, place, min(moved_m / elapsed_s, _TOP_SPEED_MS)
        if abs(place - track.anchor) >= _JITTER_M:  # else it is standing, and keeps its heading
            track.heading, track.anchor, track.moved_s = (
                (place - track.anchor) / abs(place - track.anchor),
                place,
                time_s,
            )
        return "used"

    def at(self, now_s: float) -> Vehicles:
        """The vehicles that have a heading, are still reporting, and are not parked."""
        self._tracks = {name: t for name, t in self._tracks.items() if now_s - t.time_s <= LONGEST_SILENCE_S}
        rows = sorted(
            (t.serial, t.place.real, t.place.imag, t.heading.real, t.heading.imag, t.speed_ms, now_s - t.time_s)
            for t in self._tracks.values()
            if t.heading and now_s - t.time_s <= t.patience_s and now_s - t.moved_s < _PARKED_S
        )
        serial, *columns = np.array(rows, np.float64).reshape(-1, 7).T.copy()
        return Vehicles(serial.astype(np.int64), *columns)
