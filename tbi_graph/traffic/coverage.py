"""How much of a period each day's data covers, so that a partial day counts in part and a stray one not at all."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from functools import lru_cache

import numpy as np

from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, Period, day_type, parse_date

STRAY_SHARE = 0.1
"""A day that covers less of a period is left out of it."""
FULL_SHARE = 0.9
"""A day that covers less of a period is called partial."""

_QUARTERS = DAY_S // QUARTER_S
_TABLES_KEPT = 16
_FEWEST_DAYS_TO_SET_NORM = 5
_ENOUGH_OF_USUAL = 0.25
"""A quarter-hour is wholly covered once it has this share of its usual traffic."""
_QUIETEST_TYPE = 0.2
"""No type of day usually has less than this share of the traffic of all days, so a stray Sunday is no norm."""


class Coverage:
    """The traffic of each loaded day in each quarter-hour, beside what is usual for its type."""

    def __init__(self, quarter_counts: Mapping[str, Sequence[int]]) -> None:
        """Take, for each date, the measurements in each quarter-hour after its midnight. They may run on for a day."""
        self._counts: dict[str, Floats] = {}
        self._table = lru_cache(_TABLES_KEPT)(self._make_table)
        for date, counts in quarter_counts.items():
            for later, first in enumerate(range(0, len(counts), _QUARTERS)):
                own = counts[first : first + _QUARTERS]
                self._counts.setdefault(_days_after(date, later), np.zeros(_QUARTERS))[: len(own)] += own

        of_all_days = _usual(list(self._counts.values()))
        self._usual_by_type = {}
        for type_name in ("workdays", "weekends"):
            alike = [counts for date, counts in self._counts.items() if day_type(date) == type_name]
            self._usual_by_type[type_name] = np.maximum(_usual(alike), _QUIETEST_TYPE * of_all_days)

        # A few vehicles leave gaps in every day. If no day seems whole, then the median day is what whole means.
        self._whole_share = 1.0
        whole_days = self.shares(Period(tuple(quarter_counts), 0, DAY_S, "UTC"))
        if len(whole_days) >= _FEWEST_DAYS_TO_SET_NORM and whole_days.max() < FULL_SHARE:
            self._whole_share = max(float(np.median(whole_days)), STRAY_SHARE)

    def counts(self, date: str) -> Floats:
        """Return the measurements in each quarter-hour of a loaded date."""
        return self._counts[date]

    @property
    def dates(self) -> list[str]:
        """Those that have any measurement, in order. A date's may be of trips that began the day before."""
        return sorted(self._counts)

    def usual(self, date: str) -> Floats:
        """Return the usual measurements in each quarter-hour of a date's type of day."""
        return np.asarray(self._usual_by_type[day_type(date)])

    def working_quarters(self, date: str) -> Ints:
        """Return the quarter-hours of a date that have more than stray measurements."""
        usual = self.usual(date)
        return np.flatnonzero(self._counts[date] >= STRAY_SHARE * np.maximum(usual, np.median(usual[usual > 0]) / 2))

    def days_by_quarter(self, dates: Iterable[str]) -> Floats:
        """Return how many of some dates have data in each quarter-hour, with a row for workdays and for weekends."""
        days = np.zeros((len(self._usual_by_type), _QUARTERS))
        for date in dates:
            usual = self._usual_by_type[day_type(date)]
            days[int(day_type(date) == "weekends")] += np.minimum(
                ratio(self._counts[date], _ENOUGH_OF_USUAL * usual), 1
            )
        return days

    def shares(self, period: Period) -> Floats:
        """Return, for each of a period's dates, the share of the period's usual traffic that its data covers."""
        first, end = period.start_s // QUARTER_S, -(-period.end_s // QUARTER_S)
        bounds_s = QUARTER_S * np.arange(first, end + 1)
        overlap_s = np.diff(bounds_s.clip(period.start_s, period.end_s))

        days = range(first // _QUARTERS, -(-end // _QUARTERS))
        skipped = days.start * _QUARTERS
        seen_s, covered_s, usual_s = self._table(period.dates, days)[:, :, first - skipped : end - skipped] @ overlap_s
        of_usual = ratio(seen_s, usual_s, 1)  # in a small fleet, one vehicle fills a quarter
        shares = np.where(of_usual < STRAY_SHARE, of_usual, ratio(covered_s, usual_s, 1))
        return np.where(shares < STRAY_SHARE, shares, np.minimum(shares / self._whole_share, 1))

    def _make_table(self, dates: tuple[str, ...], days: range) -> Floats:
        """Return the traffic seen, the usual traffic that it covers, and all the usual traffic.

        Each has a row for each date, and a column for each quarter-hour of some days, counted from that date.
        """
        each_day = [_days_after(date, later) for date in dates for later in days]
        seen = np.array([self._counts.get(date, np.zeros(_QUARTERS)) for date in each_day])
        usual = np.array([self._usual_by_type[day_type(date)] for date in each_day])
        covered = np.minimum(ratio(seen, _ENOUGH_OF_USUAL * usual), 1) * usual
        return np.reshape([seen, covered, usual], (3, len(dates), len(days) * _QUARTERS))


def _usual(days: list[Floats]) -> Floats:
    """Return each quarter-hour's count on the day of a typical measurement. Empty days do not pull it down."""
    counts = np.array(days).reshape(-1, _QUARTERS)
    return ratio((counts**2).sum(axis=0), counts.sum(axis=0))


def _days_after(date: str, days: int) -> str:
    return str(parse_date(date) + timedelta(days))
