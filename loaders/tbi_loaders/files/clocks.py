"""Turn local clock times into instants, through the hour that happens twice when clocks go back."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Floats, Ints

EARLIEST_MS, LATEST_MS = 315_532_800_000, 4_102_444_800_000
"""The years 1980 to 2099."""
_NEAR_MS = 900_000


def readings(clock_ms: Floats, timezone: str) -> tuple[Floats, Floats]:
    """The earlier and the later instant at which a clock showed each time; NaN if it never did."""
    if timezone == "UTC":
        return clock_ms, clock_ms
    import pandas as pd

    minutes, inverse = np.unique(clock_ms // 60_000, return_inverse=True)
    index = pd.DatetimeIndex(minutes.astype(np.int64).astype("datetime64[m]").astype("datetime64[ms]"))
    found = []
    for summer in (True, False):
        aware = index.tz_localize(timezone, ambiguous=np.full(len(index), summer), nonexistent="NaT")
        found.append(clock_ms + np.where(aware.isna(), np.nan, aware.asi8 - index.asi8)[inverse])
    return np.minimum(*found), np.maximum(*found)


def near_repeat(clock_ms: Floats, timezone: str) -> Bools:
    """The times in a repeated hour, or close enough to it to say which of the two a vehicle was in."""
    quarters, inverse = np.unique(clock_ms // _NEAR_MS, return_inverse=True)
    early, late = readings(np.concatenate([quarters - 1, quarters, quarters + 1]) * _NEAR_MS, timezone)
    return np.asarray((early < late).reshape(3, -1)[:, inverse].any(axis=0))


def settle(vehicle: pa.Array, clock_ms: Floats, timezone: str) -> Floats:
    """Choose between the two readings by the order of the rows. NaN where nothing settles it.

    A vehicle that drove through the change shows a step back of its clock. One that did not is
    placed by its fixes just outside the hour, or else by where the whole file steps back.
    """
    early, late = readings(clock_ms, timezone)
    second_pass = np.full(len(clock_ms), np.nan)
    codes, nights = pc.dictionary_encode(vehicle).indices.to_numpy(), (clock_ms + 43_200_000) // 86_400_000
    for night in np.unique(nights):
        rows = np.flatnonzero(nights == night)
        repeated = rows[early[rows] < late[rows]]
        if not len(repeated):
            continue
        if len(np.unique(codes[repeated])) == 1 or np.count_nonzero(np.diff(codes[repeated])) >= len(
            np.unique(codes[repeated])
        ):
            second_pass[repeated] = _after_step(clock_ms[repeated], least_ms=_NEAR_MS)
        rows = rows[np.argsort(codes[rows], kind="stable")]
        for own in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1):
            _settle_vehicle(own, early[own] < late[own], clock_ms, second_pass)
    return np.select([~(early < late), second_pass == 0, second_pass == 1], [early, early, late], np.nan)


def _settle_vehicle(rows: Ints, repeated: Bools, clock_ms: Floats, second_pass: Floats) -> None:
    if not repeated.any():
        return
    inside, outside = clock_ms[rows[repeated]], clock_ms[rows[~repeated]]
    before = ((outside < inside.min()) & (outside > inside.min() - _NEAR_MS)).any()
    after = ((outside > inside.max()) & (outside < inside.max() + _NEAR_MS)).any()
    if not np.isnan(stepped := _after_step(inside, least_ms=0)).any():
        second_pass[rows[repeated]] = stepped
    elif before != after:
        second_pass[rows[repeated]] = after


def _after_step(clock_ms: Floats, least_ms: float) -> Floats:
    """1 for the rows later in time than the clock's one step back, 0 for the others, NaN with no such step."""
    steps = np.diff(clock_ms)
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    back = np.flatnonzero((-steps if newest_first else steps) < -least_ms)
    if len(back) != 1:
        return np.full(len(clock_ms), np.nan)
    return np.asarray((np.arange(len(clock_ms)) > back[0]) != newest_first, np.float64)
