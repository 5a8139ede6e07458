"""The time that a way takes, for a vehicle that leaves at some moment and meets each edge's speed as it gets there.

Tables here are by day, by edge of the way, and by window. A pace is in seconds a metre, and NaN if it is unknown.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ratio

WINDOW_S = 300
LONGEST_GAP_S = 180.0
"""A stretch with no data is filled in from its neighbours only if free flow takes no longer than this over it."""
LEAST_KNOWN_SHARE = 0.5
"""Nor is any filled in, unless this share of the way's length has data."""
_DAY_REACH = 3
POOLED_REACH = 12
"""The most windows on either side from which a day's own pace is taken, and that of several days."""


class Measured(NamedTuple):
    """Three columns of the speed cells, as tables."""

    seconds: Floats
    metres: Floats
    samples: Floats

    def pooled(self, days: Bools) -> "Measured":
        """Return the sums of some days, as one day."""
        return Measured._make(table[days].sum(axis=0, keepdims=True) for table in self)


class Way(NamedTuple):
    """A value for each edge of a way."""

    length_m: Floats
    free_s: Floats


class Journeys(NamedTuple):
    """One journey for each day (rows) and the start of each window."""

    time_s: Floats
    """NaN if it cannot be told, or if nothing of it was measured on its own day."""
    own_share: Floats
    """The share of its length whose speed was measured on its own day."""


def own_paces(measured: Measured, fewest_samples: int, most_reach: int = _DAY_REACH) -> Floats:
    """Return the pace of each cell. One with too few samples takes in the windows around it, until it has enough."""
    seconds, metres, samples = (table.copy() for table in measured)
    for reach in range(1, most_reach + 1):
        is_thin = samples < fewest_samples
        for total, table in zip((seconds, metres, samples), measured, strict=True):
            total[..., reach:] += table[..., :-reach] * is_thin[..., reach:]
            total[..., :-reach] += table[..., reach:] * is_thin[..., :-reach]
    return ratio(seconds, metres, np.nan).astype(np.float32)


def usual_paces(measured: Measured, day_kinds: Ints, fewest_samples: int) -> Floats:
    """Return the pace of each kind of day, with its days pooled. Where it has none, it takes that of all days."""
    of_all = own_paces(measured.pooled(day_kinds >= 0), fewest_samples, POOLED_REACH)
    kinds = [measured.pooled(day_kinds == kind) for kind in range(day_kinds.max() + 1)]
    of_kind = np.concatenate([own_paces(own, fewest_samples, POOLED_REACH) for own in kinds])
    return np.where(np.isnan(of_kind), of_all, of_kind)


def filled_along(pace: Floats, way: Way) -> Floats:
    """Return a table by edge (rows) with its short gaps filled, in a straight line between the paces on either side."""
    length_m, free_s = way
    edges = len(length_m)
    is_known = ~np.isnan(pace)
    position = np.arange(edges)[:, None]
    before = np.maximum.accumulate(np.where(is_known, position, -1))
    after = np.minimum.accumulate(np.where(is_known, position, edges)[::-1])[::-1]
    so_far_s = np.append(0, np.cumsum(free_s))
    is_short = so_far_s[after] - so_far_s[before + 1] <= LONGEST_GAP_S
    is_short &= length_m @ is_known >= LEAST_KNOWN_SHARE * length_m.sum()

    edge, column = np.nonzero(is_short & ~is_known)
    before, after = before[edge, column], after[edge, column]
    so_far_m = np.append(0, np.cumsum(length_m))
    pace_before, pace_after = _paces_beside(pace, length_m, edge, column, so_far_m[after] - so_far_m[before + 1])

    middle_m = so_far_m[1:] - length_m / 2
    along = ratio(middle_m[edge] - middle_m[before], middle_m[after % edges] - middle_m[before])
    along = np.where(before < 0, 1, np.where(after == edges, 0, along))  # a gap at either end has one side
    filled = pace.astype(np.float64)
    filled[edge, column] = (1 - along) * pace_before + along * pace_after
    return filled


def _paces_beside(pace: Floats, length_m: Floats, edge: Ints, column: Ints, reach_m: Floats) -> tuple[Floats, Floats]:
    """Return the pace over so many known metres before each of some unknown cells, and after it. With none, it is 0.

    The next edge alone would not do: one stop on ten metres of road would slow all of a long gap to a crawl.
    """
    edges = len(length_m)
    # Running totals of what is known, with the columns laid end to end.
    known_m = np.append(0, np.cumsum((~np.isnan(pace.T)) * length_m, dtype=np.float64))
    known_s = np.append(0, np.cumsum(np.nan_to_num(pace.T) * length_m, dtype=np.float64))
    here = column * edges + edge

    def pace_as_far_as(far_m: Floats) -> Floats:
        far_m = far_m.clip(known_m[column * edges], known_m[(column + 1) * edges])
        return ratio(np.abs(np.interp(far_m, known_m, known_s) - known_s[here]), np.abs(far_m - known_m[here]))

    return pace_as_far_as(known_m[here] - reach_m), pace_as_far_as(known_m[here] + reach_m)


def drive(pace: Floats, is_own: Bools, length_m: Floats) -> Journeys:
    """Return one day's journeys. `pace` is by edge and window, and `is_own` says where that day measured it."""
    windows = pace.shape[1]
    leaving_s = WINDOW_S * np.arange(windows, dtype=np.float64)
    now_s = leaving_s.copy()
    own_m = np.zeros(windows)
    for edge, metres in enumerate(length_m):
        is_under_way = now_s < windows * WINDOW_S
        window = (np.where(is_under_way, now_s, 0) // WINDOW_S).astype(np.int64)
        now_s += np.where(is_under_way, metres * pace[edge, window], np.nan)
        own_m += metres * is_own[edge, window]
    return Journeys(np.where(own_m > 0, now_s - leaving_s, np.nan), own_m / length_m.sum())


def journeys_of(measured: Measured, own: Floats, usual: Floats, way: Way, *, is_dense: bool) -> Journeys:
    """Return the journeys of every day, between its first sample and its last.

    An edge takes its `own` pace of the day, else the `usual` one for that day, else that of its neighbours. But if
    the data `is_dense`, as a feed's is, then the neighbours come second. A gap there is a fault, and the little that a
    faulty detector does report is no guide to the rest.
    """
    days = []
    for day, has_sample in enumerate(measured.samples.sum(axis=1) > 0):
        of_day = filled_along(own[day], way) if is_dense else own[day]
        pace = filled_along(np.where(np.isnan(of_day), usual[day], of_day), way)
        time_s, own_share = drive(pace, ~np.isnan(own[day]), way.length_m)
        has_begun = np.maximum.accumulate(has_sample)
        goes_on = np.maximum.accumulate(has_sample[::-1])[::-1]
        days.append((np.where(has_begun & goes_on, time_s, np.nan), own_share))
    return Journeys._make(np.array(table) for table in zip(*days, strict=True))


def nearest_rank(values: Floats, percent: int) -> float:
    """Return the least of some values that at least so many in a hundred are no greater than."""
    return float(np.sort(values)[-(-len(values) * percent // 100) - 1])
