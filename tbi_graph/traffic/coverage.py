"""How much of a period each day's data covers, so that a partial day counts in part and a stray one not at all."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta

import numpy as np

from tbi_graph.arrays import Floats, ratio
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, Period, day_type, parse_date

STRAY_SHARE = 0.1
"""A day that covers less of a period is left out of it."""
FULL_SHARE = 0.9
"""A day that covers less of a period is called partial."""

_QUARTERS = DAY_S // QUARTER_S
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
        self._rows: dict[tuple[str, int], Floats] = {}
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
        quarters = np.arange(period.start_s // QUARTER_S, -(-period.end_s // QUARTER_S))
        bounds_s = np.append(quarters, quarters[-1] + 1) * QUARTER_S
        overlap_s = np.diff(bounds_s.clip(period.start_s, period.end_s))
        later, quarter = np.divmod(quarters, _QUARTERS)

        days_touched = range(later[0], later[-1] + 1)
        shape = (len(period.dates), len(days_touched), 2, _QUARTERS)
        by_date = np.array([[self._on(date, days) for days in days_touched] for date in period.dates]).reshape(shape)
        counts, usual = (by_date[:, later - later[0], kind, quarter] for kind in range(2))
        usual_s = usual @ overlap_s
        of_usual = ratio(counts @ overlap_s, usual_s, 1)  # in a small fleet, one vehicle fills a quarter
        covered = ratio((np.minimum(ratio(counts, _ENOUGH_OF_USUAL * usual), 1) * usual) @ overlap_s, usual_s, 1)
        shares = np.where(of_usual < STRAY_SHARE, of_usual, covered)
        return np.where(shares < STRAY_SHARE, shares, np.minimum(shares / self._whole_share, 1))

    def _on(self, date: str, days_later: int) -> Floats:
        """Return the counts of the day so long after a date, and what is usual for its type, as two rows."""
        if (date, days_later) not in self._rows:
            other = _days_after(date, days_later)
            counts = self._counts.get(other, np.zeros(_QUARTERS))
            self._rows[date, days_later] = np.array([counts, self._usual_by_type[day_type(other)]])
        return self._rows[date, days_later]


def _usual(days: list[Floats]) -> Floats:
    """Return each quarter-hour's count on the day of a typical measurement. Empty days do not pull it down."""
    counts = np.array(days).reshape(-1, _QUARTERS)
    return ratio((counts**2).sum(axis=0), counts.sum(axis=0))


def _days_after(date: str, days: int) -> str:
    return str(parse_date(date) + timedelta(days))
