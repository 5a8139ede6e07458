"""Score every day against the others of its type, in one pass."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date as Date  # noqa: N812
from typing import Any, Unpack

from tbi_graph.analyses.cascades.fields import Calendar, Cascades, DayRow
from tbi_graph.analyses.cascades.history import days_like, norms_of
from tbi_graph.analyses.cascades.options import CascadeKeywords, CascadeOptions
from tbi_graph.analyses.cascades.search import DayResult, minutes_between, options_for, search_day
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import TooLittleDataError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import report_progress
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study, day_shares, stray_dates
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.threads import in_threads
from tbi_graph.traffic.periods import day_type


def cascade_calendar(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[CascadeKeywords],
) -> Run[Calendar, DayRow]:
    """Find the cascades of every day, to say which days went wrong. The result is not stored.

    Parameters
    ----------
    workspace, start, end, holidays, **options
        As for `find_cascades`. `k` limits the cascades that are listed for a day, and not those that are counted.

    Returns
    -------
    Run
        Its table `days` is in order of date. `cascades` and `edges` are those of `find_cascades`, with their dates.

    Examples
    --------
    >>> days = tbi_graph.cascade_calendar().rows()
    >>> max(days, key=lambda day: day["excess_delay_h"])["date"]
    '2026-03-06'
    """
    build_options(CascadeOptions, options)
    minutes = minutes_between(start, end)
    study = Study.of_days(open_dataset(Workspace(workspace)), None, holidays)
    hours = study.during(60 * minutes.start, 60 * minutes.stop)
    checked, scale = options_for(hours, options)

    groups, reasons = _groups(study)
    results: dict[str, DayResult] = {}
    for (type_name, alike), dates in groups.items():
        for date, result in zip(
            dates, _search_days(study, type_name, list(alike), dates, minutes, checked), strict=True
        ):
            results[date] = result
            report_progress("Scoring the days", len(results), len(study.state.dates) - len(reasons))

    shares = day_shares(study.state)
    findings: Calendar = {
        "days": [
            _day_row(date, study.scope.holidays, shares[date], results.get(date), reasons.get(date))
            for date in study.state.dates
        ],
        "cascades": [{"date": date, **row} for date in sorted(results) for row in results[date].findings["cascades"]],
        "edges": [{"date": date, **row} for date in sorted(results) for row in results[date].findings["edges"]],
    }
    parameters = asdict(checked) | hours.parameters() | scale.parameters() | {"dates": study.state.dates}
    notes = [*_worse_if_trusted(results), *_notes(findings["days"]), *scale.notes]
    return new_run(study, "calendar", parameters, findings, notes)


def _groups(study: Study) -> tuple[dict[tuple[str, tuple[str, ...]], list[str]], dict[str, str]]:
    """Return the dates that can be scored, by the days that they are compared with. For the rest, return why not."""
    groups = defaultdict(list)
    reasons = dict.fromkeys(stray_dates(study.state), "It has next to no data.")
    for date in study.state.dates:
        if date in reasons:
            continue
        try:
            type_name, alike = days_like(study.state, date, study.scope.holidays)
        except TooLittleDataError:
            reasons[date] = "There are too few other days of its type to know what is normal."
        else:
            groups[type_name, tuple(alike)].append(date)
    return groups, reasons


def _search_days(
    study: Study, type_name: str, alike: list[str], dates: list[str], minutes: range, options: CascadeOptions
) -> Iterator[DayResult]:
    """Search some dates of one type. The norms of all those `alike` are summed only once."""
    state = study.state
    norms = norms_of(state, type_name, alike)
    baseline = study.baseline

    def search(date: str) -> DayResult:
        day = Study.of_days(state, date, study.scope.holidays)
        day.baseline = baseline
        return search_day(day, alike, norms, minutes, options)

    return in_threads(search, dates, ahead=len(dates))


def _day_row(
    date: str, holidays: tuple[str, ...], share: float, result: DayResult | None, reason: str | None
) -> DayRow:
    findings: Cascades | dict[str, Any] = result.findings if result else {}
    return {
        "date": date,
        "day_type": day_type(date, holidays),
        "cascades": result.unusual if result else 0,
        "excess_delay_h": result.excess_delay_h if result else 0.0,
        "enough_data": findings.get("enough_data", False),
        "watched_km": findings.get("watched_km", 0.0),
        "compared_with": result.other_days if result else 0,
        "covered": round(share, 2),
        "remarks": list(result.notes) if result else [str(reason)],
    }


def _worse_if_trusted(results: dict[str, DayResult]) -> list[Note]:
    """Return a note if the events that are held back would make another day the worst."""
    if not any(result.doubted_h for result in results.values()):
        return []
    worst = max(results, key=lambda date: results[date].excess_delay_h + results[date].doubted_h)
    if results[worst].excess_delay_h == max(result.excess_delay_h for result in results.values()) > 0:
        return []
    wording = "{date} may be the worst day: an event then is held back, since twin detectors disagree about it."
    return [Note("worse_if_trusted", wording, date=worst)]


def _notes(days: list[DayRow]) -> list[Note]:
    thin = sum(not day["enough_data"] for day in days)
    if not thin:
        return []
    wording = "{count} of {days} days are too thin to tell: events on them may have gone unseen."
    return [Note("thin_days", wording, count=thin, days=len(days))]
