"""Turn local clock times into instants, through the hour that happens twice when clocks go back.

A clock time is what a local clock showed, in milliseconds since 1970 as if it were UTC.
"""

from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.store.sources import DAY_MS

EARLIEST_MS = 315_532_800_000
"""The start of 1980. No earlier time is accepted."""
LATEST_MS = 4_102_444_800_000
"""The end of 2099. No later time is accepted."""

_MINUTE_MS = 60_000
_QUARTER_HOUR_MS = 900_000

# The first or the second time that the clock passed through a repeated hour. NaN stands for unknown.
_FIRST_PASS = 0.0
_SECOND_PASS = 1.0


def possible_instants(clock_ms: Floats, timezone: str) -> tuple[Floats, Floats]:
    """Return the earlier and the later instant at which a clock showed each time, or NaN if it never did.

    The two differ only in a repeated hour.
    """
    if timezone == "UTC" or not len(clock_ms):
        return clock_ms, clock_ms
    day = (clock_ms * (1 / DAY_MS)).astype(np.int64)
    first_day = int(day.min())
    shift_ms = _steady_shifts_ms(first_day, int(day.max()), timezone)[day - first_day]
    early_ms = clock_ms + shift_ms
    late_ms = early_ms.copy()
    near_change = np.flatnonzero(np.isnan(shift_ms))
    if len(near_change):
        early_ms[near_change], late_ms[near_change] = _instants_by_minute(clock_ms[near_change], timezone)
    return early_ms, late_ms


@lru_cache(maxsize=16)
def _steady_shifts_ms(first_day: int, last_day: int, timezone: str) -> Floats:
    """Return what turns a clock time into an instant on each of some days since 1970, or NaN near a change."""
    zone = ZoneInfo(timezone)
    midnights = (datetime.fromtimestamp(day * DAY_MS / 1000, zone) for day in range(first_day - 1, last_day + 3))
    shift_ms = np.array([-1000 * (midnight.utcoffset() or timedelta()).total_seconds() for midnight in midnights])
    return np.where(shift_ms[:-3] == shift_ms[3:], shift_ms[:-3], np.nan)


def _instants_by_minute(clock_ms: Floats, timezone: str) -> tuple[Floats, Floats]:
    import pandas as pd

    minutes, minute_of_row = np.unique(clock_ms // _MINUTE_MS, return_inverse=True)
    naive = pd.DatetimeIndex(minutes.astype(np.int64).astype("datetime64[m]").astype("datetime64[ms]"))

    def instants_ms(is_summer: bool) -> Floats:
        aware = naive.tz_localize(timezone, ambiguous=np.full(len(naive), is_summer), nonexistent="NaT")
        shift_ms = np.where(aware.isna(), np.nan, aware.asi8 - naive.asi8)
        return clock_ms + shift_ms[minute_of_row]

    summer_ms = instants_ms(is_summer=True)
    winter_ms = instants_ms(is_summer=False)
    return np.minimum(summer_ms, winter_ms), np.maximum(summer_ms, winter_ms)


def near_repeated_hour(clock_ms: Floats, timezone: str) -> Bools:
    """Return which times are in a repeated hour, or close enough to it to say which pass a vehicle was in."""
    quarters, quarter_of_row = np.unique(clock_ms // _QUARTER_HOUR_MS, return_inverse=True)
    with_neighbours = np.concatenate([quarters - 1, quarters, quarters + 1])
    early_ms, late_ms = possible_instants(with_neighbours * _QUARTER_HOUR_MS, timezone)
    repeated = (early_ms < late_ms).reshape(3, -1)
    return np.asarray(repeated[:, quarter_of_row].any(axis=0))


def resolve_repeated_hour(vehicle: pa.Array, clock_ms: Floats, timezone: str) -> Floats:
    """Return the instant of each clock time, going by the order of the rows, or NaN where nothing settles it.

    A vehicle that drove through the change shows a step back of its clock. One that did not is
    placed by its fixes just outside the hour, or else by where the whole file steps back.
    """
    early_ms, late_ms = possible_instants(clock_ms, timezone)
    repeated = early_ms < late_ms
    vehicle_code = pc.dictionary_encode(vehicle).indices.to_numpy()
    night_of_row = (clock_ms + DAY_MS // 2) // DAY_MS  # from noon to noon
    passes = np.full(len(clock_ms), np.nan)
    for night in np.unique(night_of_row):
        rows = np.flatnonzero(night_of_row == night)
        repeated_rows = rows[repeated[rows]]
        if not len(repeated_rows):
            continue
        if _is_one_sequence(vehicle_code[repeated_rows]):
            passes[repeated_rows] = _passes_by_step_back(clock_ms[repeated_rows], least_step_ms=_QUARTER_HOUR_MS)
        for vehicle_rows in _split_by_vehicle(rows, vehicle_code):
            _set_vehicle_passes(passes, vehicle_rows, repeated[vehicle_rows], clock_ms)
    return np.select([~repeated, passes == _FIRST_PASS, passes == _SECOND_PASS], [early_ms, early_ms, late_ms], np.nan)


def _is_one_sequence(vehicle_code: Ints) -> bool:
    """Return whether rows may be in order of time as a whole: they are one vehicle's, or vehicles take turns."""
    vehicles = len(np.unique(vehicle_code))
    changes_of_vehicle = np.count_nonzero(np.diff(vehicle_code))
    return bool(vehicles == 1 or changes_of_vehicle >= vehicles)


def _split_by_vehicle(rows: Ints, vehicle_code: Ints) -> list[Ints]:
    """Return each vehicle's share of the rows, in the order of the file."""
    by_vehicle = rows[np.argsort(vehicle_code[rows], kind="stable")]
    starts = np.flatnonzero(np.diff(vehicle_code[by_vehicle])) + 1
    return np.split(by_vehicle, starts)


def _set_vehicle_passes(passes: Floats, rows: Ints, repeated: Bools, clock_ms: Floats) -> None:
    """Fill in `passes` for those of one vehicle's `rows` that are `repeated`, if its own fixes settle them."""
    if not repeated.any():
        return
    inside_ms = clock_ms[rows[repeated]]
    by_step = _passes_by_step_back(inside_ms, least_step_ms=0)
    if not np.isnan(by_step).any():
        passes[rows[repeated]] = by_step
        return
    outside_ms = clock_ms[rows[~repeated]]
    seen_before = ((outside_ms < inside_ms.min()) & (outside_ms > inside_ms.min() - _QUARTER_HOUR_MS)).any()
    seen_after = ((outside_ms > inside_ms.max()) & (outside_ms < inside_ms.max() + _QUARTER_HOUR_MS)).any()
    if seen_before != seen_after:
        passes[rows[repeated]] = _SECOND_PASS if seen_after else _FIRST_PASS


def _passes_by_step_back(clock_ms: Floats, least_step_ms: float) -> Floats:
    """Return each row's pass, by its side of the clock's one step back. All are NaN unless there is just one."""
    steps_ms = np.diff(clock_ms)
    newest_first = (steps_ms < 0).sum() > (steps_ms > 0).sum()
    if newest_first:
        steps_ms = -steps_ms
    steps_back = np.flatnonzero(steps_ms < -least_step_ms)
    if len(steps_back) != 1:
        return np.full(len(clock_ms), np.nan)
    below_step = np.arange(len(clock_ms)) > steps_back[0]
    later_in_time = ~below_step if newest_first else below_step
    return np.where(later_in_time, _SECOND_PASS, _FIRST_PASS)
