"""A day's delay, beside what is usual."""

import numpy as np

from tbi_graph.arrays import Floats, ratio
from tbi_graph.runs.study import HOUR_S, Study
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.periods import DAY_S, Scope
from tbi_graph.traffic.samples import SpeedSamples

_HOURS = DAY_S // HOUR_S


def delay_and_usual_s(day: Study, usual_dates: list[str]) -> tuple[float, float | None]:
    """Return the time lost on a study's one date, and what the same driving loses on the median of some others.

    It is compared hour by hour and by the metre, so that a smaller fleet or a partial day is no better day.
    """
    [date] = day.period.dates
    days = Study(day.state, Scope(",".join([*usual_dates, date])))
    days.baseline = day.baseline
    by_date = dict(days.day_by_day(lambda own, samples: (own, _by_hour(days, samples, day.baseline))))
    lost_s, metres = by_date.pop(date)
    if not by_date:
        return float(lost_s.sum()), None
    rates = np.array([ratio(own_s, own_m, np.nan) for own_s, own_m in by_date.values()])
    is_known = ~np.isnan(rates).all(axis=0)
    usual_s = np.nanmedian(rates[:, is_known], axis=0) @ metres[is_known] + lost_s[~is_known].sum()
    return float(lost_s.sum()), float(usual_s)


def _by_hour(study: Study, samples: SpeedSamples, baseline: Baseline) -> tuple[Floats, Floats]:
    """Return the time lost and the metres driven in each hour."""
    cells = study.cells_of(samples, HOUR_S, baseline).rows
    hour = (samples.start_s // HOUR_S).clip(0, _HOURS - 1).astype(np.int64)
    lost_s = np.bincount(cells["window"], cells["lost_s"], _HOURS)
    metres = np.bincount(hour, samples.metres * samples.vehicles, _HOURS)
    return lost_s.astype(np.float64), metres.astype(np.float64)
