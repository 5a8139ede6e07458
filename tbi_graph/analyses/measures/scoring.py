"""Each edge's reliability and delay, from its quarter-hours on some days."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.measures.quarters import Quarters
from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE
from tbi_graph.traffic.feeds.gaps import gap_weights
from tbi_graph.traffic.parts import PARTS
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, Period, day_type, parse_date

PERIODS = (*(part.name for part in PARTS), "overnight")
RELIABLE_UNDER = 1.5
AMPLE_QUARTERS = 20
"""A fleet's period with fewer travel times has no score. A feed's has one all the same, as the rule asks."""
_SATURDAY = 5


class Days(NamedTuple):
    """The days that are scored. Each array but the last has a value, or a row, for each."""

    period: Ints
    """The position in `PERIODS` of each quarter-hour (columns)."""
    is_weekend: Bools
    kind: Ints
    """Those of one kind are compared, to tell what recurs. Holidays are a kind of their own."""
    share: Floats
    """How much of the hours it covers. A stray day has 0, and adds no delay."""
    feed_s: Floats | None
    """For a feed, how much of each quarter-hour its readings ever cover."""

    @classmethod
    def of(cls, period: Period, kind: Ints, share: Floats, feed_s: Floats | None) -> "Days":
        """Return the dates of a period. The rule goes by the calendar, so a holiday may be a weekday."""
        later, clock_s = np.divmod(np.arange(period.start_s, period.end_s, QUARTER_S), DAY_S)
        weekday = (np.array([parse_date(date).weekday() for date in period.dates])[:, None] + later) % 7
        hour = clock_s // 3600
        number = np.full(weekday.shape, len(PARTS))
        for position, part in enumerate(PARTS):
            on_its_days = (weekday >= _SATURDAY) == (part.day_type == "weekends")
            number[on_its_days & (part.from_hour <= hour) & (hour < part.to_hour)] = position
        is_weekend = np.array([day_type(date) == "weekends" for date in period.dates])
        return cls(number, is_weekend, kind, share, feed_s)

    def take(self, days: slice) -> "Days":
        """Return some of them."""
        return Days(self.period[days], self.is_weekend[days], self.kind[days], self.share[days], self.feed_s)


class EdgeScores(NamedTuple):
    """A row for each edge. The first five have a column for each of `PERIODS`, and NaN where it has no data."""

    lottr: Floats
    """It is NaN overnight."""
    tttr: Floats
    quarters: Ints
    """Those with enough samples for a travel time."""
    lost_pace: Floats
    """The sum, over the quarter-hours that have any sample, of the seconds that a vehicle loses on a metre."""
    sampled: Ints
    """The number of those."""
    lost_s: Floats
    """The time lost on all the days, by period."""
    weekend_lost_s: Floats
    recurring_s: Floats
    non_recurring_s: Floats
    """Three parts of all that."""


def score(own: Quarters, truck_pace: Floats | None, days: Days, free_pace: Floats, fewest_samples: int) -> EdgeScores:
    """Score some edges. `truck_pace` is a table like `own.pace`, and `free_pace` is what delay is counted from."""
    is_timed = own.samples >= fewest_samples
    pace = own.pace if fewest_samples == 1 else np.where(is_timed, own.pace, np.nan)
    if truck_pace is not None:  # where trucks have no time, all vehicles stand in (23 CFR 490.609)
        truck_pace = np.where(np.isnan(truck_pace), pace, truck_pace)

    lottr, tttr, lost_pace = np.full((3, len(free_pace), len(PERIODS)), np.nan)
    quarters, sampled = np.zeros((2, *lottr.shape), np.int64)
    for period in range(len(PERIODS)):
        cells = days.period == period
        in_order = np.sort(_in_cells(pace, cells))
        quarters[:, period] = np.count_nonzero(in_order > 0, axis=1)
        if period < len(PARTS):
            lottr[:, period] = _over_median(in_order, quarters[:, period], 80)
        of_trucks = in_order if truck_pace is None else np.sort(_in_cells(truck_pace, cells))
        tttr[:, period] = _over_median(of_trucks, np.count_nonzero(of_trucks > 0, axis=1), 95)
        every_pace = in_order if pace is own.pace else _in_cells(own.pace, cells)
        sampled[:, period] = np.count_nonzero(every_pace > 0, axis=1)
        lost_pace[:, period] = np.fmax(every_pace - free_pace[:, None].astype(np.float32), 0).sum(axis=1)
    if days.feed_s is None:
        lottr[quarters < AMPLE_QUARTERS] = tttr[quarters < AMPLE_QUARTERS] = np.nan
    return EdgeScores(lottr, tttr, quarters, lost_pace, sampled, *_delay(own, is_timed, days))


def _in_cells(table: Floats, cells: Bools) -> Floats:
    """Return a row for each edge, with its values in some cells. Those are marked by day and quarter-hour."""
    return np.ascontiguousarray(table.transpose(1, 0, 2)[:, cells])


def _over_median(in_order: Floats, known: Ints, percent: int) -> Floats:
    """Return a percentile of each sorted row over its 50th, to the hundredth. Both are by nearest rank."""
    if not in_order.size:
        return np.full(len(known), np.nan)
    rows = np.arange(len(known))
    high, median = (in_order[rows, (-(-known * own // 100) - 1).clip(0)].astype(np.float64) for own in (percent, 50))
    return np.asarray(np.round(high / median, 2))


def _delay(own: Quarters, is_timed: Bools, days: Days) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the last four fields of `EdgeScores`."""
    edges = own.lost_s.shape[1]
    counts = days.share > 0
    weights: Floats = np.ones((edges, 2, 1))
    if days.feed_s is not None:
        weights = gap_weights(own.observed_s[counts], days.is_weekend[counts], days.share[counts], days.feed_s)

    by_period = np.zeros((edges, len(PERIODS)))
    weekend_s, recurring_s, non_recurring_s = np.zeros((3, edges))
    for kind in np.unique(days.kind[counts]):
        of_kind = counts & (days.kind == kind)
        recurring_share = _recurring_share(own.lost_s[of_kind], is_timed[of_kind])
        # Days whose quarter-hours lie in the same periods are summed at once.
        for periods in np.unique(np.column_stack([days.is_weekend, days.period])[of_kind], axis=0):
            is_weekend = int(periods[0])
            alike = of_kind & (days.is_weekend == is_weekend) & (days.period == periods[1:]).all(axis=1)
            lost_s = own.lost_s[alike].sum(axis=0, dtype=np.float64) * weights[:, is_weekend]
            by_period += lost_s @ (periods[1:, None] == np.arange(len(PERIODS)))
            weekend_s += is_weekend * lost_s.sum(axis=1)
            recurring_s += np.nansum(lost_s * recurring_share, axis=1)
            non_recurring_s += np.nansum(lost_s * (1 - recurring_share), axis=1)
    return by_period, weekend_s, recurring_s, non_recurring_s


def _recurring_share(lost_s: Floats, is_timed: Bools) -> Floats:
    """Return the median day's delay over the mean day's, by edge and quarter-hour. It is at most 1.

    It is NaN where too few days have a travel time.
    """
    in_order = np.ascontiguousarray(np.where(is_timed, lost_s, np.float32("inf")).transpose(1, 2, 0))
    in_order.sort()
    days = is_timed.sum(axis=0, dtype=np.int32)
    low, high = (np.take_along_axis(in_order, (days[..., None] - own).clip(0) // 2, axis=2)[..., 0] for own in (1, 0))
    mean_s = ratio((lost_s * is_timed).sum(axis=0), days)
    return np.where(days >= FEWEST_DAYS_TO_COMPARE, np.minimum(ratio((low + high) / 2, mean_s, 1), 1), np.nan)
