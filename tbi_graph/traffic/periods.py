"""Which days and which hours an analysis looks at, in the dataset's own time zone."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date as Date  # noqa: N812
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from tbi_graph.arrays import Floats
from tbi_graph.errors import InputError

DAY_S = 86_400
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_OFFSET_STEP_S = 900  # clocks change only on a quarter of an hour


@dataclass(frozen=True)
class Period:
    """The same hours on each of some dates. `end_s` passes 24 h if they run over midnight."""

    dates: tuple[str, ...]
    start_s: int
    end_s: int
    timezone: str

    @property
    def duration_s(self) -> int:
        """The length on one date. The paper's monitor window, W."""
        return self.end_s - self.start_s

    def bounds_ms(self, date: str, margin_s: float = 0) -> tuple[int, int]:
        """The instants at which the period begins and ends on a date."""
        day, margin_ms = parse_date(date), round(margin_s * 1000)
        first, last = (instant_ms(day, clock_s, self.timezone) for clock_s in (self.start_s, self.end_s))
        return first - margin_ms, last + margin_ms

    def origin_s(self, date: str) -> float:
        """The period's start on a date, as `wall_clock_s` would give it."""
        return (parse_date(date) - Date(1970, 1, 1)).days * DAY_S + self.start_s

    def iso(self, date: str, offset_s: float) -> str:
        """The local date and time, `offset_s` into the period."""
        return format_instant(instant_ms(parse_date(date), self.start_s + offset_s, self.timezone), self.timezone)


@dataclass(frozen=True)
class Scope:
    """Days and hours as the user named them. The dates that they mean change as data arrives."""

    days: str = "all"
    start_s: int = 0
    end_s: int = DAY_S
    holidays: tuple[str, ...] = ()

    def period(self, available: Iterable[str], timezone: str) -> Period:
        """The period that this means today."""
        return Period(select_dates(available, self.days, self.holidays), self.start_s, self.end_s, timezone)

    def key(self, window_s: int) -> str:
        """A readable name, such as `workdays 17:00-19:00 w60`."""
        holidays = f" holidays={','.join(self.holidays)}" if self.holidays else ""
        return f"{self.days} {format_clock(self.start_s)}-{format_clock(self.end_s)} w{window_s}{holidays}"


def check_zone(name: str) -> str:
    """Return a time zone's name, if there is such a zone."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError) as error:
        raise InputError(f"{name!r} is not a time zone. Use a name such as Europe/Lisbon.") from error


def instant_ms(date: Date, clock_s: float, timezone: str) -> int:
    """The instant at which the local clock shows `clock_s` after the start of a date."""
    local = datetime.combine(date, time(), ZoneInfo(timezone)) + timedelta(seconds=float(clock_s))
    return round(local.timestamp() * 1000)


def format_instant(epoch_ms: float, timezone: str) -> str:
    """ISO 8601 local time, with its offset."""
    return datetime.fromtimestamp(epoch_ms / 1000, ZoneInfo(timezone)).isoformat(timespec="seconds")


def utc_offset_s(epoch_s: Floats, timezone: str) -> Floats:
    """The zone's offset at each of some instants that lie within a few days of each other."""
    if not len(epoch_s):
        return epoch_s
    zone, first = ZoneInfo(timezone), int(epoch_s.min() // _OFFSET_STEP_S)
    steps = range(first, int(epoch_s.max() // _OFFSET_STEP_S) + 1)
    offsets = [datetime.fromtimestamp(step * _OFFSET_STEP_S, zone).utcoffset() or timedelta() for step in steps]
    seconds = np.array([offset.total_seconds() for offset in offsets])
    if len(set(offsets)) == 1:
        return np.broadcast_to(seconds[0], epoch_s.shape)
    return np.asarray(seconds[(epoch_s // _OFFSET_STEP_S).astype(np.int64) - first])


def wall_clock_s(epoch_s: Floats, timezone: str) -> Floats:
    """What the local clock showed, in seconds since it showed 1970-01-01 00:00."""
    return epoch_s + utc_offset_s(epoch_s, timezone)


def parse_clock(text: str) -> int:
    """Seconds since midnight, from `7`, `07:30` or `07:30:15`."""
    if found := re.fullmatch(r"(\d{1,2})(?::([0-5]\d))?(?::([0-5]\d))?", str(text).strip()):
        hours, minutes, seconds = (int(part or 0) for part in found.groups())
        if (clock_s := hours * 3600 + minutes * 60 + seconds) <= DAY_S:
            return clock_s
    raise InputError(f"{text!r} is not a time of day. Write it like 07:30.")


def parse_hours(start: str, end: str | None) -> tuple[int, int]:
    """The bounds of a period. It lasts an hour if it has no end, and may run over midnight."""
    start_s = parse_clock(start) % DAY_S
    end_s = start_s + 3600 if end is None else parse_clock(end)
    if end_s == start_s:
        raise InputError(f"The period from {start} to {end} is empty. For a whole day, use 00:00 to 24:00.")
    return start_s, end_s if end_s > start_s else end_s + DAY_S


def format_clock(clock_s: float) -> str:
    """A time of day, as `parse_clock` reads it."""
    minutes, seconds = divmod(round(clock_s) if clock_s == DAY_S else round(clock_s) % DAY_S, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def parse_date(text: str | Date) -> Date:
    """A date written as 2026-03-02."""
    try:
        return Date.fromisoformat(str(text).strip())
    except ValueError as error:
        raise InputError(f"{text!r} is not a date. Write it like 2026-03-02.") from error


def parse_moment(text: str | datetime, usual_date: str, timezone: str) -> tuple[str, int]:
    """The local date and the seconds on its clock, from ISO 8601 or from a time of day on the usual date."""
    if re.fullmatch(r"[\d:]{1,8}", str(text).strip()):
        return usual_date, parse_clock(str(text))
    try:
        moment = datetime.fromisoformat(str(text).strip())
    except ValueError as error:
        raise InputError(f"{text!r} is not a time. Write it like '2026-03-02 08:00'.") from error
    local = moment.astimezone(ZoneInfo(timezone)) if moment.tzinfo else moment
    return str(local.date()), local.hour * 3600 + local.minute * 60 + local.second


def day_type(date: str, holidays: Collection[str] = ()) -> str:
    """`holidays`, `weekends` or `workdays`."""
    return "holidays" if date in holidays else "weekends" if parse_date(date).weekday() >= 5 else "workdays"


def select_dates(available: Iterable[str], days: str, holidays: Collection[str] = ()) -> tuple[str, ...]:
    """The dates that match any term of a comma-separated list.

    A term is `all`, `workdays`, `weekends`, `holidays`, a weekday, a date, or a range `first..last`.
    """
    tests = [_date_test(term.strip().lower(), holidays) for term in days.split(",")]
    return tuple(date for date in available if any(test(date) for test in tests))


def _date_test(term: str, holidays: Collection[str]) -> Callable[[str], bool]:
    term = {"weekdays": "workdays", "weekend": "weekends"}.get(term, term)
    if term in ("all", "workdays", "weekends", "holidays"):
        return lambda date: term in ("all", day_type(date, holidays))
    if weekdays := [n for n, name in enumerate(_WEEKDAYS) if term in (name[:3], name, f"{name}s")]:
        return lambda date: parse_date(date).weekday() in weekdays
    if not term[:1].isdigit():
        raise InputError(
            f"{term!r} names no days. Use all, workdays, weekends, holidays, a weekday such as mon, "
            "a date, or a range such as 2026-03-02..2026-03-06."
        )
    first, _, last = term.partition("..")
    low, high = str(parse_date(first)), str(parse_date(last or first))
    if low > high:
        raise InputError(f"The range {term} runs backwards.")
    return lambda date: low <= date <= high
