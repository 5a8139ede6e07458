"""The bottlenecks that have lately come, gone or grown."""

from tbi_graph.analyses.bottlenecks.changes.run import before_after
from tbi_graph.analyses.bottlenecks.fields import ChangeRow
from tbi_graph.digest.fields import TrendRow
from tbi_graph.errors import InputError
from tbi_graph.runs.study import Study, stray_dates
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE
from tbi_graph.traffic.periods import Scope, day_type, format_clock

_MOST_DAYS_LATELY = 5
"""A whole working week, so that a run of busy weekdays is no trend."""
_MOST_DAYS_BEFORE = 10
_LEAST_CHANGE_SHARE = 0.1
"""Of the delay in the worst queues of the worse peak."""
_HALVES = (("00:00", "12:00"), ("12:00", "24:00"))
_NEWS = ("new", "worse", "moved", "fixed")


def trends_until(day: Study, probe_share: float | None) -> list[TrendRow] | None:
    """Compare the last five days of a date's type with ten before, in both peaks. Return None if there are too few."""
    state, holidays = day.state, day.scope.holidays
    [date] = day.period.dates
    stray = stray_dates(state)
    alike = [own for own in state.dates if own <= date and own not in stray]
    alike = [own for own in alike if day_type(own, holidays) == day_type(date, holidays)]
    lately = min(len(alike) // 2, _MOST_DAYS_LATELY)
    if lately < FEWEST_DAYS_TO_COMPARE:
        return None
    before, after = alike[:-lately][-_MOST_DAYS_BEFORE:], alike[-lately:]
    rows: list[TrendRow] = []
    whole_h = 0.0
    both = Study(state, Scope(",".join(before + after), holidays=holidays))
    for peak in filter(None, (both.peak_within(*half) for half in _HALVES)):
        start, end = format_clock(peak.scope.start_s), format_clock(peak.scope.end_s)
        try:
            changes = before_after(
                ",".join(before),
                ",".join(after),
                workspace=state.workspace.path,
                start=start,
                end=end,
                holidays=holidays,
                probe_share=probe_share,
            )
        except InputError:  # one side has no traffic in that hour
            continue
        rows += [{**row, "hours": f"{start}-{end}"} for row in changes.rows()]
        whole_h = max(whole_h, sum(max(_hours(row)) for row in changes.rows()))
    return [row for row in rows if _is_news(row, whole_h)]


def _hours(row: ChangeRow) -> tuple[float, float]:
    return row["before_h_per_day"] or 0, row["after_h_per_day"] or 0


def _is_news(row: ChangeRow, whole_h: float) -> bool:
    """Say whether a change is large, and beyond what differs from day to day."""
    before_h, after_h = _hours(row)
    is_sure = (row["change_low"] or 0) * (row["change_high"] or 0) > 0
    return row["verdict"] in _NEWS and is_sure and abs(after_h - before_h) >= _LEAST_CHANGE_SHARE * whole_h
