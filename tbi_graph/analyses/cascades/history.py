"""The other days that say what is normal, and their norms."""

from collections import Counter
from collections.abc import Iterable
from datetime import date as Date  # noqa: N812
from functools import partial

from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.cascades.options import FEWEST_OTHER_DAYS
from tbi_graph.errors import TooLittleDataError
from tbi_graph.progress import report_progress
from tbi_graph.runs.measuring.cache import cache_file, load_arrays, save_arrays
from tbi_graph.runs.measuring.speeds import sampling_digest
from tbi_graph.runs.study import Study, last_full_day, stray_dates
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.threads import in_threads
from tbi_graph.traffic.periods import WEEKDAYS, Scope, day_type, parse_date

_FEWEST_OF_WEEKDAY = {"speeds": 3, "gps": 6}
"""Other days of a weekday that make a norm. A feed reads every road every day, and a fleet only samples some."""


def days_like(state: WorkspaceState, date: str, holidays: tuple[str, ...]) -> tuple[str, list[str]]:
    """Return the name of a date's type of day, and the loaded dates of that type, itself among them.

    Stray dates are left out. A holiday with too few others is grouped with the weekends. It is an error if there are
    still too few. If there are enough of its own weekday, those are its type.
    """
    type_name = day_type(date, holidays)
    usable = sorted(set(state.dates) - set(stray_dates(state)) | {date})
    alike = [other for other in usable if day_type(other, holidays) == type_name]
    weekday = parse_date(date).weekday()
    of_weekday = [other for other in alike if parse_date(other).weekday() == weekday]
    if type_name != "holidays" and len(of_weekday) > _FEWEST_OF_WEEKDAY[state.source]:
        return f"{WEEKDAYS[weekday].capitalize()}s", of_weekday
    if type_name == "holidays" and len(alike) <= FEWEST_OTHER_DAYS:
        type_name = "holidays or weekends"
        alike = [other for other in usable if day_type(other, holidays) != "workdays"]
    others = len(alike) - 1
    if others < FEWEST_OTHER_DAYS:
        raise TooLittleDataError(
            f"To know what is normal on {date}, cascades need at least {FEWEST_OTHER_DAYS} other {type_name}, and "
            f"there are {others}. Load {FEWEST_OTHER_DAYS - others} more; two weeks give a sound norm."
        )
    return type_name, alike


def last_day_with_history(
    state: WorkspaceState, holidays: Iterable[str | Date], dates: Iterable[str] = ()
) -> str | None:
    """Return the last full day of some dates, or of all. If it can, it takes one that has enough others of its type."""
    holiday_dates = Study.of_days(state, None, holidays).scope.holidays
    stray = stray_dates(state)
    days_of_type = Counter(day_type(date, holiday_dates) for date in state.dates if date not in stray)
    comparable = [
        date for date in dates or state.dates if days_of_type[day_type(date, holiday_dates)] > FEWEST_OTHER_DAYS
    ]
    return last_full_day(state, comparable or dates)


def norms_of(state: WorkspaceState, type_name: str, dates: list[str]) -> Norms:
    """Return the norms of some days of one type. They are cached, and only the days that are new since are added."""
    path = cache_file(state, "passage-norms", [], type_name, sampling_digest(state))
    date_by_fingerprint = {Study(state, Scope(date)).fingerprint: date for date in dates}
    norms = None
    included: set[str] = set()
    cached = load_arrays(path)
    if cached is not None and set(cached["days"].tolist()) <= date_by_fingerprint.keys():
        norms = Norms.from_arrays(cached)
        included = set(cached["days"].tolist())

    missing = [date for fingerprint, date in date_by_fingerprint.items() if fingerprint not in included]
    for done, of_one_day in enumerate(in_threads(partial(_norms_of_day, state), missing), 1):
        norms = norms.plus(of_one_day) if norms else of_one_day
        report_progress("Learning what is normal", done, len(missing))
    assert norms is not None
    if missing:
        save_arrays(path, {"days": list(date_by_fingerprint), **norms.to_arrays()})
    return norms


def _norms_of_day(state: WorkspaceState, date: str) -> Norms:
    day = Study(state, Scope(date))
    return Norms.of(observe(state.network, day.samples(), day.interval_s))
