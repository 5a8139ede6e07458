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
"""Of the delay in the hour's worst queues."""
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
        rows += [{**row, "hours": f"{start}-{end}"} for row in _news(changes.rows())]
    return rows


def _news(changes: list[ChangeRow]) -> list[ChangeRow]:
    """Return the changes that are large, and beyond what differs from day to day."""
    whole_h = max(
        sum(row["before_h_per_day"] or 0 for row in changes), sum(row["after_h_per_day"] or 0 for row in changes)
    )
    return [
        row
        for row in changes
        if row["verdict"] in _NEWS
        and (row["change_low"] or 0) * (row["change_high"] or 0) > 0
        and abs((row["after_h_per_day"] or 0) - (row["before_h_per_day"] or 0)) >= _LEAST_CHANGE_SHARE * whole_h
    ]
