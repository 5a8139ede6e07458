"""Which days pattern mining learns from, and which it is tested on."""

from collections import defaultdict
from dataclasses import replace

from tbi_graph.analyses.patterns.options import FEWEST_DAYS
from tbi_graph.errors import TooLittleDataError
from tbi_graph.runs.study import Study, stray_dates
from tbi_graph.traffic.periods import day_type


def type_of_days(study: Study) -> str:
    """Return `workdays`, `weekends` or `holidays`, for a study whose days are all of one type."""
    return day_type(study.period.dates[0], study.scope.holidays)


def split_by_type(study: Study) -> list[Study]:
    """Return a study for each type of day, the commonest type first."""
    dates_by_type = defaultdict(list)
    for date in study.period.dates:
        dates_by_type[day_type(date, study.scope.holidays)].append(date)
    if len(dates_by_type) == 1:
        return [study]
    types = sorted(dates_by_type, key=lambda name: -len(dates_by_type[name]))
    selectors = types if study.scope.days == "all" else [",".join(dates_by_type[name]) for name in types]
    return [_with_days(study, selector) for selector in selectors]


def days_before(study: Study, date: str) -> Study:
    """Return the days of a study that come before a date and are of its type. It is an error if they are too few."""
    holidays = study.scope.holidays
    wanted = day_type(date, holidays)
    alike = [other for other in study.period.dates if other < date and day_type(other, holidays) == wanted]
    _check_enough(len(alike), f"{wanted} before {date}")
    return _with_days(study, ",".join(alike))


def held_out_dates(study: Study, test_days: int) -> list[str]:
    """Return the last `test_days` loaded dates. It is an error if too few are left to learn from, or none to test."""
    if not test_days:
        _check_enough(study.day_shares.sum(), type_of_days(study))
        return []
    stray = stray_dates(study.state)
    first_held_out = [date for date in study.state.dates if date not in stray][-test_days:][0]
    held_out = [date for date in study.state.dates if date >= first_held_out]
    training = [date for date in study.period.dates if date not in held_out]
    _check_enough(
        study.day_shares[: len(training)].sum(),
        f"{type_of_days(study)} before the last {test_days} days",
        ", or lower --test-days",
    )
    if len(training) == len(study.period.dates):
        raise TooLittleDataError(
            f"The last {test_days} day(s) hold no {type_of_days(study)} to test on. Raise --test-days."
        )
    return held_out


def blind_to_test_days(study: Study, test_days: int) -> Study:
    """Return a study that chooses its hours without the last `test_days` in view."""
    return replace(study, held_out=tuple(held_out_dates(study, test_days))) if test_days else study


def _with_days(study: Study, selector: str) -> Study:
    return Study(study.state, replace(study.scope, days=selector))


def _check_enough(full_days: float, which_days: str, other_remedy: str = "") -> None:
    days = round(full_days)
    if days < FEWEST_DAYS:
        raise TooLittleDataError(
            f"Patterns need at least {FEWEST_DAYS} days of one type to learn from, and the {which_days} number "
            f"{days}. Load {FEWEST_DAYS - days} more{other_remedy}."
        )
