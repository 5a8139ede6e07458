"""Say what happened on a day, and first whether the data can say."""

from collections.abc import Iterable
from datetime import date as Date  # noqa: N812

from tbi_graph.analyses.cascades.history import days_like, norms_of
from tbi_graph.analyses.cascades.options import DAY_MIN, CascadeOptions
from tbi_graph.analyses.cascades.search import DayResult, options_for, search_day
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.digest.fields import Digest, Verdict
from tbi_graph.digest.health import arrival_of, faults_of
from tbi_graph.digest.trends import trends_until
from tbi_graph.digest.usual import delay_and_usual_s
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.option_checks import build_options
from tbi_graph.runs.freshness import latest_data_ms
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import Scale
from tbi_graph.runs.study import HOUR_S, Study, parse_holidays, stray_dates
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.coverage import FULL_SHARE
from tbi_graph.traffic.periods import Scope, date_named, day_type, format_instant, with_dates

_MOST_USUAL_DAYS = 8
_LEAST_VOLUME_RATIO = 0.5
_MOST_FAULTY_SHARE = 0.25
"""Of the segments that have data."""
_BAD_DAY_RATIO = 1.5


def make_digest(
    date: str | Date = "yesterday",
    *,
    workspace: WorkspacePath = None,
    holidays: Iterable[str | Date] = (),
    probe_share: float | None = None,
) -> Run[Digest]:
    """Sum up a day: the health of its data, its delay, its events, and bottlenecks that have changed. It is not stored.

    Parameters
    ----------
    date
        A date, "today" or "yesterday", in the dataset's time zone. Default "yesterday".
    workspace, holidays, probe_share
        As for `find_bottlenecks`.

    Returns
    -------
    Run
        Its tables are `events`, `faults` and `trends`. A day with no data is no error: `data_is_late` is then true.

    Examples
    --------
    >>> digest = tbi_graph.make_digest("2026-03-06").findings
    >>> digest["data_is_late"], digest["verdict"]
    (False, 'events')
    """
    build_options(CascadeOptions, {"probe_share": probe_share})
    state = open_dataset(Workspace(workspace))
    zone = state.manifest.timezone
    date = str(date_named(date, zone))
    if date > with_dates("today", zone):
        raise InputError(f"{date} has not come yet.")
    day = Study(state, Scope(date, holidays=parse_holidays(holidays)))
    usual_dates = _usual_dates(state, date, day.scope.holidays)
    arrival = arrival_of(state, date, usual_dates)
    latest_ms = latest_data_ms(state)
    findings: Digest = {
        "date": date,
        "verdict": "late",
        "headline": "",
        "data_is_late": arrival.is_late,
        "latest_data": None if latest_ms is None else format_instant(latest_ms, zone),
        "covered": arrival.covered,
        "volume_ratio": arrival.volume_ratio,
        "compared_with": usual_dates,
        "delay_h": None,
        "usual_delay_h": None,
        "event_count": None,
        "events": [],
        "faults": [],
        "trends": [],
    }
    scale, doubt = Scale(probe_share, probe_share is not None), None
    notes: list[Note] = []
    if date in state.dates:
        scale, notes, doubt = _fill_in(findings, day, probe_share)
    findings["verdict"], findings["headline"] = _judge(findings, doubt)
    return new_run(day, "digest", day.parameters() | scale.parameters() | {"date": date}, findings, notes)


def _usual_dates(state: WorkspaceState, date: str, holidays: tuple[str, ...]) -> list[str]:
    """Return the latest of the earlier days that are like a date, or if there are too few, the nearest later ones."""
    try:
        _, alike = days_like(state, date, holidays)
    except TooLittleDataError:
        stray = stray_dates(state)
        alike = [own for own in state.dates if day_type(own, holidays) == day_type(date, holidays) and own not in stray]
    earlier = [own for own in alike if own < date][-_MOST_USUAL_DAYS:]
    return earlier + [own for own in alike if own > date][: max(3 - len(earlier), 0)]


def _fill_in(findings: Digest, day: Study, probe_share: float | None) -> tuple[Scale, list[Note], str | None]:
    """Add what a day's data shows. Return the scale of its hours, the notes, and any reason to doubt the whole."""
    usual_dates = findings["compared_with"]
    options, scale = options_for(day, {"probe_share": probe_share})
    hours = 1 / HOUR_S / (scale.probe_share or 1)
    delay_s, usual_s = delay_and_usual_s(day, usual_dates)
    findings["delay_h"] = round(delay_s * hours, 3)
    findings["usual_delay_h"] = None if usual_s is None else round(usual_s * hours, 3)
    findings["faults"] = faults_of(day, usual_dates)

    notes = list(scale.notes)
    trends = trends_until(day, scale.probe_share)
    if trends is None:
        notes.append(
            Note("no_trends", "It takes six days of this type, up to this one, to tell which bottlenecks have changed.")
        )
    findings["trends"] = trends or []

    events = _events(day, options)
    if events:
        findings["events"], findings["event_count"] = events.findings["cascades"], events.unusual
    return scale, notes, _doubt(findings, day, events)


def _events(day: Study, options: CascadeOptions) -> DayResult | None:
    """Return a day's cascades, or None if there are too few days to say what is normal."""
    [date] = day.period.dates
    try:
        type_name, alike = days_like(day.state, date, day.scope.holidays)
    except TooLittleDataError:
        return None
    return search_day(day, alike, norms_of(day.state, type_name, alike), range(DAY_MIN), options)


def _doubt(findings: Digest, day: Study, events: DayResult | None) -> str | None:
    """Say why events may have gone unseen, if there is a reason."""
    volume_ratio = findings["volume_ratio"]
    if findings["covered"] < FULL_SHARE:
        return f"the data covers only {findings['covered']:.0%} of the day"
    if volume_ratio is not None and volume_ratio < _LEAST_VOLUME_RATIO:
        return f"there is only {volume_ratio:.0%} of the usual data"
    if len(findings["faults"]) > _MOST_FAULTY_SHARE * (day.observations > 0).sum():
        return f"{len(findings['faults']):,} segments are quiet or faulty"
    if events is None:
        return "there are too few other days to say what is normal"
    return None if events.findings["enough_data"] else "most roads have too little data to tell"


def _judge(findings: Digest, doubt: str | None) -> tuple[Verdict, str]:
    count = findings["event_count"]
    events = f"{count} unusual event{'' if count == 1 else 's'}"
    if findings["data_is_late"]:
        latest = findings["latest_data"]
        if latest and latest[:10] > findings["date"]:
            return "late", f"THE DATA IS MISSING: {findings['covered']:.0%} of this day came, though later days have."
        ends = f"it ends at {latest[:16].replace('T', ' ')}" if latest else "none has been loaded"
        return "late", f"THE DATA IS LATE: {ends}." + (f" {events} before then." if count else "")
    if doubt:
        return "doubtful", f"{events if count else 'No event shows'}, but {doubt}."
    is_bad_day = (findings["delay_h"] or 0) > _BAD_DAY_RATIO * (findings["usual_delay_h"] or float("inf"))
    news = [
        *([events] if count else []),
        *(["far more delay than usual"] if is_bad_day else []),
        *([f"{len(findings['trends'])} changed bottleneck(s)"] if findings["trends"] else []),
    ]
    if news:
        sentence = "; ".join(news)
        return "events", f"{sentence[0].upper()}{sentence[1:]}."
    return "all_clear", "All clear" + (" where the data is sound." if findings["faults"] else ".")
