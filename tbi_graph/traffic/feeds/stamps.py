"""From the time stamps of readings or counts to the intervals that they stand for.

A series is the rows of one edge on one day. Its stamps may be a little off the mark, and many may be missing.
"""

import math
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel

HOUR_S = 3600
END_STAMP_S = 30
"""Stamps that are all this long before the mark, such as 07:14 and 07:29, lie at the end of their intervals.

One that is less early for midnight belongs to the next day.
"""
_REGULAR_GAPS = 8
"""So many equal gaps in a row show an interval, whatever the other rows do."""
_REGULAR_SHORT_GAPS = 3
"""So many are enough for one that is half as long as theirs or less, which missing rows cannot make."""

_SAME_STAMP_S = 10
"""Stamps that are closer than this are one."""
_SUB_MINUTE_BINS = 10
_BINS = _SUB_MINUTE_BINS + 61
_FREQUENT_SHARE = 0.2
"""A gap is frequent if it comes this share as often as the commonest."""
_MOST_UNEVEN_S = 120
_NEARLY_ALL = 0.9
_BY_CHANCE = 1e-3


class Cadence(NamedTuple):
    """What is expected of a kind of rows."""

    usual_s: int
    """The interval, where no series has two stamps."""
    fewest_gaps: int
    """A series with fewer goes by the others, even where no rows are missing."""


OF_READINGS = Cadence(usual_s=300, fewest_gaps=2)
OF_COUNTS = Cadence(usual_s=HOUR_S, fewest_gaps=1)


def durations_s(series: Ints, clock_s: Ints, cadence: Cadence) -> Ints:
    """Return how long each row lasts, up to an hour. The rows are sorted by series and time.

    That is the gap of the regular run which it is in; else its series' own interval, if chance cannot explain that;
    else the interval of all the series together.
    """
    return _durations_s(series, clock_s, cadence.usual_s, cadence.fewest_gaps)


@kernel
def starts_s(series: Ints, clock_s: Ints, duration_s: Ints) -> Ints:
    """Return when each row's interval begins: on the mark, a whole number of intervals after midnight."""
    start_s = clock_s.copy()
    first = 0
    while first < len(series):
        end = _end_of_series(series, first)
        phase = _phase(clock_s[first:end], duration_s[first:end])
        if not np.isnan(phase):
            for row in range(first, end):
                start_s[row] = np.floor(clock_s[row] / duration_s[row] - phase + 0.5) * duration_s[row]
        first = end
    return start_s


@kernel
def _durations_s(series: Ints, clock_s: Ints, fallback_s: int, fewest_gaps: int) -> Ints:
    gaps = np.zeros(_BINS)
    total_s = np.zeros(_BINS)
    changes = last_gap_s = 0
    for row in range(1, len(series)):
        gap_s = clock_s[row] - clock_s[row - 1]
        if series[row] != series[row - 1]:
            last_gap_s = 0
        elif gap_s >= _SAME_STAMP_S:
            _count_gap(gap_s, gaps, total_s)
            changes += last_gap_s > 0 and abs(gap_s - last_gap_s) >= _SAME_STAMP_S
            last_gap_s = gap_s
    usual_s = _interval_s(gaps, total_s, fallback_s)
    if changes > (1 - _NEARLY_ALL) * gaps.sum():  # where many rows are missing, a few equal gaps come by chance
        fewest_gaps = _REGULAR_GAPS

    duration_s = np.empty(len(series), np.int32)
    first = 0
    while first < len(series):
        end = _end_of_series(series, first)
        _set_durations(clock_s[first:end], usual_s, fewest_gaps, gaps, total_s, duration_s[first:end])
        first = end
    return duration_s


@inner_kernel
def _end_of_series(series: Ints, first: int) -> int:
    end = first + 1
    while end < len(series) and series[end] == series[first]:
        end += 1
    return end


@inner_kernel
def _set_durations(
    clock_s: Ints, usual_s: int, fewest_gaps: int, gaps: Floats, total_s: Floats, duration_s: Ints
) -> None:
    """Fill in the durations of one series. `gaps` and `total_s` are room for a histogram."""
    is_usual = True
    for row in range(len(clock_s)):
        duration_s[row] = usual_s
        is_usual &= row == 0 or clock_s[row] - clock_s[row - 1] == usual_s
    if is_usual:
        return

    for number in range(_BINS):
        gaps[number] = total_s[number] = 0
    for row in range(1, len(clock_s)):
        _count_gap(clock_s[row] - clock_s[row - 1], gaps, total_s)
    own_s = _interval_s(gaps, total_s, usual_s)
    if own_s != usual_s and _is_borne_out(clock_s, own_s, usual_s, fewest_gaps):
        for row in range(len(clock_s)):
            duration_s[row] = own_s
    _set_regular_runs(clock_s, duration_s)


@inner_kernel
def _bin_of(gap_s: int) -> int:
    """Return a gap's place in a histogram: by five seconds below a minute, and then by the minute up to an hour."""
    fine = (gap_s + 2) // 5
    return fine if fine <= _SUB_MINUTE_BINS else _SUB_MINUTE_BINS + (min(gap_s, HOUR_S) + 30) // 60


@inner_kernel
def _count_gap(gap_s: int, gaps: Floats, total_s: Floats) -> None:
    if gap_s >= _SAME_STAMP_S:
        gaps[_bin_of(gap_s)] += 1
        total_s[_bin_of(gap_s)] += min(gap_s, HOUR_S)


@inner_kernel
def _rounded_s(gap_s: float) -> int:
    """Return the interval that a mean gap stands for, as a whole number of 5, 30 or 60 seconds."""
    unit_s = 5 if gap_s < 50 else 30 if gap_s < 105 else 60
    return int(gap_s / unit_s + 0.5) * unit_s


@inner_kernel
def _interval_s(gaps: Floats, total_s: Floats, fallback_s: int) -> int:
    """Return the interval that a histogram of gaps shows: the mean of the gaps around the shortest frequent one.

    Missing rows make longer gaps, and uneven stamps scatter them to both sides.
    """
    most = 0.0
    for count in gaps:
        most = max(most, count)
    if not most:
        return fallback_s
    shortest = 0
    while gaps[shortest] < _FREQUENT_SHARE * most:
        shortest += 1

    mean_s = total_s[shortest] / gaps[shortest]
    for _ in range(_REGULAR_GAPS):  # which is ample for the mean to settle
        near = near_s = 0.0
        for number in range(_BINS):
            if gaps[number] and abs(total_s[number] / gaps[number] - mean_s) < min(mean_s / 2, _MOST_UNEVEN_S + 30):
                near += gaps[number]
                near_s += total_s[number]
        mean_s = near_s / near
    interval_s = _rounded_s(mean_s)
    return interval_s if interval_s <= HOUR_S // 2 else math.gcd(interval_s, HOUR_S)


@inner_kernel
def _is_borne_out(clock_s: Ints, own_s: int, usual_s: int, fewest_gaps: int) -> bool:
    """Say whether a series has an interval of its own, and not just uneven or missing rows at the usual one."""
    tolerance_s = min(0.4 * min(own_s, usual_s), _MOST_UNEVEN_S)
    gaps = single = multiple = 0
    for row in range(1, len(clock_s)):
        gap_s = clock_s[row] - clock_s[row - 1]
        if gap_s >= _SAME_STAMP_S:
            steps = max(int(gap_s / own_s + 0.5), 1)
            fits = abs(gap_s - steps * own_s) <= tolerance_s
            gaps += 1
            multiple += fits
            single += fits and steps == 1
    is_far_off = max(own_s, usual_s) >= 1.5 * min(own_s, usual_s)
    if own_s < usual_s:
        return single >= (fewest_gaps if is_far_off else _REGULAR_GAPS)
    if is_far_off and single == gaps >= fewest_gaps:
        return True
    return multiple >= _NEARLY_ALL * gaps and (usual_s / own_s) ** multiple <= _BY_CHANCE


@inner_kernel
def _set_regular_runs(clock_s: Ints, duration_s: Ints) -> None:
    """Give the rows of each regular run its gap, so that a series may change its interval during the day."""
    first = gaps = run_bin = 0
    for row in range(1, len(clock_s) + 1):
        gap_s = clock_s[row] - clock_s[row - 1] if row < len(clock_s) else 2 * HOUR_S
        if gap_s < _SAME_STAMP_S:
            continue
        own_bin = _bin_of(gap_s) if gap_s <= HOUR_S + _SAME_STAMP_S else 0
        if own_bin and own_bin == run_bin:
            gaps += 1
            continue
        if run_bin and gaps >= _REGULAR_SHORT_GAPS:
            run_s = _rounded_s((clock_s[row - 1] - clock_s[first]) / gaps)
            is_shorter = 2 * run_s <= duration_s[first]
            end = row if gaps >= _REGULAR_GAPS else row - 1 if is_shorter else first
            for within in range(first, end):
                duration_s[within] = run_s
        first = row - 1
        while first and clock_s[row - 1] - clock_s[first - 1] < _SAME_STAMP_S:
            first -= 1
        gaps = 1
        run_bin = own_bin


@inner_kernel
def _phase(clock_s: Ints, duration_s: Ints) -> float:
    """Return how far into their intervals the stamps of a series lie, as a share. It is NaN if all are on the mark."""
    off_mark = early = 0
    early_s = across = along = 0.0
    for row in range(len(clock_s)):
        into_s = clock_s[row] % duration_s[row]
        if not into_s:
            along += 1
            continue
        off_mark += 1
        across += math.sin(2 * math.pi * into_s / duration_s[row])
        along += math.cos(2 * math.pi * into_s / duration_s[row])
        if 2 * into_s > duration_s[row]:
            early += 1
            early_s += duration_s[row] - into_s
    if not off_mark:
        return np.nan
    phase = math.atan2(across, along) / (2 * math.pi)
    is_at_end = early >= _NEARLY_ALL * len(clock_s) and early_s >= END_STAMP_S * early
    return phase + 1 if phase < -0.25 or (phase < 0 and is_at_end) else phase
