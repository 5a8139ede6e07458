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
QUARTER_S = 900
_HOUR_S = 3600
_MINUTE_S = 60
_EPOCH_DATE = Date(1970, 1, 1)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SATURDAY = WEEKDAYS.index("saturday")
_DAY_TYPE_ALIASES = {"weekdays": "workdays", "weekend": "weekends"}
_OFFSET_STEP_S = 900  # clocks change only on a quarter of an hour


@dataclass(frozen=True)
class Period:
    """The same hours on each of some dates.

    `start_s` and `end_s` count from midnight on the local clock. `end_s` passes 24 h if the hours run over midnight.
    """

    dates: tuple[str, ...]
    start_s: int
    end_s: int
    timezone: str

    @property
    def duration_s(self) -> int:
        """The length on one date. The paper's monitor window, W."""
        return self.end_s - self.start_s

    def bounds_ms(self, date: str, margin_s: float = 0) -> tuple[int, int]:
        """Return the instants at which the period begins and ends on a date, widened by a margin at both ends."""
        day = parse_date(date)
        margin_ms = round(margin_s * 1000)
        start_ms = instant_ms(day, self.start_s, self.timezone)
        end_ms = instant_ms(day, self.end_s, self.timezone)
        return start_ms - margin_ms, end_ms + margin_ms

    def origin_s(self, date: str) -> float:
        """Return the period's start on a date, as `wall_clock_s` would give it."""
        days_since_epoch = (parse_date(date) - _EPOCH_DATE).days
        return days_since_epoch * DAY_S + self.start_s

    def iso(self, date: str, offset_s: float) -> str:
        """Return the local date and time that lies `offset_s` into the period on a date, in ISO 8601."""
        epoch_ms = instant_ms(parse_date(date), self.start_s + offset_s, self.timezone)
        return format_instant(epoch_ms, self.timezone)


@dataclass(frozen=True)
class Scope:
    """Days and hours as the user named them. The dates that they mean change as data arrives."""

    days: str = "all"
    start_s: int = 0
    end_s: int = DAY_S
    holidays: tuple[str, ...] = ()

    def period(self, available: Iterable[str], timezone: str) -> Period:
        """Return the period that this scope means among the dates that are `available` now."""
        dates = select_dates(available, self.days, self.holidays)
        return Period(dates, self.start_s, self.end_s, timezone)

    def key(self, window_s: int, source: str) -> str:
        """Return a readable name for this scope, a window and a source, such as `workdays 17:00-19:00 w60`."""
        holidays = f" holidays={','.join(self.holidays)}" if self.holidays else ""
        hours = f"{format_clock(self.start_s)}-{format_clock(self.end_s)}"
        of_feed = " speeds" if source == "speeds" else ""
        return f"{self.days} {hours} w{window_s}{holidays}{of_feed}"


def check_zone(name: str) -> str:
    """Return a time zone's name, or raise `InputError` if there is no such zone."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError) as error:
        raise InputError(f"{name!r} is not a time zone. Use a name such as Europe/Lisbon.") from error


def instant_ms(date: Date, clock_s: float, timezone: str) -> int:
    """Return the instant, in milliseconds since the epoch, at which the local clock shows `clock_s` on a date."""
    midnight = datetime.combine(date, time(), ZoneInfo(timezone))
    local = midnight + timedelta(seconds=float(clock_s))
    return round(local.timestamp() * 1000)


def format_instant(epoch_ms: float, timezone: str) -> str:
    """Return an instant as ISO 8601 local time, with its offset."""
    return datetime.fromtimestamp(epoch_ms / 1000, ZoneInfo(timezone)).isoformat(timespec="seconds")


def utc_offset_s(epoch_s: Floats, timezone: str) -> Floats:
    """Return the zone's offset from UTC at each of some instants that lie within a few days of each other."""
    if not len(epoch_s):
        return epoch_s
    zone = ZoneInfo(timezone)
    first_step = int(epoch_s.min() // _OFFSET_STEP_S)
    last_step = int(epoch_s.max() // _OFFSET_STEP_S)
    offsets_s = []
    for step in range(first_step, last_step + 1):
        offset = datetime.fromtimestamp(step * _OFFSET_STEP_S, zone).utcoffset() or timedelta()
        offsets_s.append(offset.total_seconds())
    if len(set(offsets_s)) == 1:
        return np.broadcast_to(offsets_s[0], epoch_s.shape)
    steps = (epoch_s // _OFFSET_STEP_S).astype(np.int64)
    return np.array(offsets_s)[steps - first_step]


def wall_clock_s(epoch_s: Floats, timezone: str) -> Floats:
    """Return what the local clock showed at some instants, in seconds since it showed 1970-01-01 00:00."""
    return epoch_s + utc_offset_s(epoch_s, timezone)


def parse_clock(text: str) -> int:
    """Return the seconds since midnight for `7`, `07:30` or `07:30:15`. The latest time is `24:00`."""
    found = re.fullmatch(r"(\d{1,2})(?::([0-5]\d))?(?::([0-5]\d))?", str(text).strip())
    if found:
        hours, minutes, seconds = found.groups(default="0")
        clock_s = _seconds_since_midnight(int(hours), int(minutes), int(seconds))
        if clock_s <= DAY_S:
            return clock_s
    raise InputError(f"{text!r} is not a time of day. Write it like 07:30.")


def _seconds_since_midnight(hours: int, minutes: int, seconds: int) -> int:
    return hours * _HOUR_S + minutes * _MINUTE_S + seconds


def parse_hours(start: str, end: str | None) -> tuple[int, int]:
    """Return a period's `start_s` and `end_s`. It lasts an hour if it has no end, and may run over midnight."""
    start_s = parse_clock(start) % DAY_S
    end_s = start_s + _HOUR_S if end is None else parse_clock(end)
    if end_s == start_s:
        raise InputError(f"The period from {start} to {end} is empty. For a whole day, use 00:00 to 24:00.")
    if end_s < start_s:
        end_s += DAY_S
    return start_s, end_s


def format_clock(clock_s: float) -> str:
    """Return a time of day as `parse_clock` reads it. Times after 24:00 wrap round to the next morning."""
    whole_s = round(clock_s)
    if clock_s != DAY_S:
        whole_s %= DAY_S
    hours, rest_s = divmod(whole_s, _HOUR_S)
    minutes, seconds = divmod(rest_s, _MINUTE_S)
    if seconds:
        return f"{hours:02}:{minutes:02}:{seconds:02}"
    return f"{hours:02}:{minutes:02}"


def parse_date(text: str | Date) -> Date:
    """Return the date for a text such as 2026-03-02."""
    try:
        return Date.fromisoformat(str(text).strip())
    except ValueError as error:
        raise InputError(f"{text!r} is not a date. Write it like 2026-03-02.") from error


def date_named(text: str | Date, timezone: str) -> Date:
    """Return the one date that a text names, which may be `today` or `yesterday` in a zone."""
    return parse_date(with_dates(text, timezone))


def with_dates(text: str | Date, timezone: str) -> str:
    """Return a text with `today` and `yesterday` written as the dates that they are in a zone."""
    today = datetime.now(ZoneInfo(timezone)).date()
    dates = {"today": today, "yesterday": today - timedelta(1)}
    return re.sub(r"\b(today|yesterday)\b", lambda word: str(dates[word[0].lower()]), str(text), flags=re.IGNORECASE)


def parse_moment(text: str | datetime, usual_date: str, timezone: str) -> tuple[str, int]:
    """Return the local date and the seconds on its clock, for ISO 8601 or for a time of day on the usual date."""
    stripped = with_dates(text, timezone).strip()
    if re.fullmatch(r"[\d:]{1,8}", stripped):
        return usual_date, parse_clock(str(text))
    try:
        moment = datetime.fromisoformat(stripped)
    except ValueError as error:
        raise InputError(f"{text!r} is not a time. Write it like '2026-03-02 08:00'.") from error
    local = moment.astimezone(ZoneInfo(timezone)) if moment.tzinfo else moment
    return str(local.date()), _seconds_since_midnight(local.hour, local.minute, local.second)


def day_type(date: str, holidays: Collection[str] = ()) -> str:
    """Return the kind of day that a date belongs to: `holidays`, `weekends` or `workdays`."""
    if date in holidays:
        return "holidays"
    if parse_date(date).weekday() >= _SATURDAY:
        return "weekends"
    return "workdays"


def select_dates(available: Iterable[str], days: str, holidays: Collection[str] = ()) -> tuple[str, ...]:
    """Return the available dates that match any term of the comma-separated list `days`.

    A term is `all`, `workdays`, `weekends`, `holidays`, a weekday, a date, or a range `first..last`.
    """
    tests = [_date_test(term.strip().lower(), holidays) for term in days.split(",")]
    return tuple(date for date in available if any(test(date) for test in tests))


def _date_test(term: str, holidays: Collection[str]) -> Callable[[str], bool]:
    """Return a function that says whether a date matches one term of `select_dates`."""
    term = _DAY_TYPE_ALIASES.get(term, term)
    if term in ("all", "workdays", "weekends", "holidays"):
        return lambda date: term in ("all", day_type(date, holidays))

    weekdays = [number for number, name in enumerate(WEEKDAYS) if term in (name[:3], name, f"{name}s")]
    if weekdays:
        return lambda date: parse_date(date).weekday() in weekdays

    if term.startswith("..") or term.endswith(".."):
        raise InputError(f"The range {term!r} needs a first and a last date, such as 2026-03-02..2026-03-06.")
    if not term[:1].isdigit():
        raise InputError(
            f"{term!r} names no days. Use all, workdays, weekends, holidays, a weekday such as mon, "
            "a date, or a range such as 2026-03-02..2026-03-06."
        )
    first_text, _, last_text = term.partition("..")
    first_date = str(parse_date(first_text))
    last_date = str(parse_date(last_text or first_text))
    if first_date > last_date:
        raise InputError(f"The range {term} runs backwards.")
    return lambda date: first_date <= date <= last_date
