"""A column that gives the time of day without its date: as a clock does, as a range, or as a number."""

import logging
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from tbi_graph.traffic.feeds.stamps import HOUR_S
from tbi_graph.traffic.periods import DAY_S
from tbi_loaders.files.tabular.tables import simplify
from tbi_loaders.notes import note

PERIOD_HEADERS = "timeperiod periodnumber periodid period timeslot slot timebin timeinterval interval"
NUMBER_OF_A_DAY = r"(\d{1,6})(?:\.0)?"
_CLOCK = r"(\d\d?)[:h](\d\d)(?::(\d\d)(?:\.\d+)?)? ?(?:([ap])\.?m\.?)?"
_UNTIL = " ?(?:-|–|to) ?"
TIME_OF_DAY = rf"{_CLOCK}(?:{_UNTIL}{_CLOCK})?"
TIME_RANGE = f"{_CLOCK}{_UNTIL}{_CLOCK}"
UP_TO_END = f"^.*{_UNTIL}"

_PERIODS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)
_LAST_HHMM = 2400


class DayClock(NamedTuple):
    """How one table tells the time of day."""

    unit_s: int = HOUR_S
    """What a bare number counts. It is 0 for digits such as 0715 or 71500."""
    first: int = 0
    """The number of the day's first interval."""
    has_seconds: bool = False
    """Whether the last two of such digits are seconds."""
    marks_ends: bool = False
    """Whether its times run up to 24:00, and so end their intervals."""
    may_mark_ends: bool = False
    """Whether they begin as such times would, on a day that is not yet over."""

    def written(self, text: str) -> str:
        """Return a time of day as HH:MM:SS. Any other text is returned as it is."""
        if number := re.fullmatch(NUMBER_OF_A_DAY, text):
            clock_s = self._number_s(int(number[1]))
        elif re.fullmatch(TIME_OF_DAY, text, re.IGNORECASE):
            clock_s = _clock_s(text)
        else:
            return text
        return f"{clock_s // HOUR_S:02}:{clock_s // 60 % 60:02}:{clock_s % 60:02}" if 0 <= clock_s <= DAY_S else ""

    def _number_s(self, number: int) -> int:
        if self.unit_s:
            return (number - self.first) * self.unit_s
        hhmm, seconds = divmod(number, 100) if self.has_seconds else (number, 0)
        return hhmm // 100 * HOUR_S + hhmm % 100 * 60 + seconds


def find_day_clock(heading: str, parts: Iterable[list[str]], stated_s: int) -> DayClock:
    """Return how a column tells the time, from all its values. `stated_s` is the length of a row, if that is known."""
    numbers: set[int] = set()
    clocks_s: set[int] = set()
    for texts in parts:
        numbers.update(int(found[1]) for text in texts if (found := re.fullmatch(NUMBER_OF_A_DAY, text)))
        clocks_s.update(_clock_s(text) for text in texts if re.fullmatch(TIME_OF_DAY, text, re.IGNORECASE))
        if 0 in clocks_s:
            break
    if clocks_s or not numbers:
        may_mark_ends = _lacks_both_midnights(clocks_s, DAY_S)
        return DayClock(marks_ends=DAY_S in clocks_s and 0 not in clocks_s, may_mark_ends=may_mark_ends)
    return _numbered(heading, numbers, stated_s)


def _numbered(heading: str, numbers: set[int], stated_s: int) -> DayClock:
    name = simplify(heading)
    highest = max(numbers)
    is_named_period = name in (*PERIOD_HEADERS.split(), "epoch")
    if "hour" in name and highest < 100:  # any over 24 are faults
        return _periods(heading, numbers, HOUR_S)
    if "sec" in heading.lower():
        return _counted(heading, 1, "seconds after midnight")
    if "min" in heading.lower() and not is_named_period:
        return _counted(heading, 60, "minutes after midnight")
    if highest <= _PERIODS_IN_A_DAY[0] and not is_named_period:
        return _periods(heading, numbers, HOUR_S)
    if (math.gcd(*numbers) == 1 and highest <= _PERIODS_IN_A_DAY[-2]) or (is_named_period and len(numbers) == 1):
        return _periods(heading, numbers, stated_s or _period_s(heading, numbers))
    if highest <= _LAST_HHMM and all(number % 100 < 60 for number in numbers):
        note(f"{heading!r} is read as hours and minutes, so that 715 is 07:15.")
        return DayClock(unit_s=0, marks_ends=highest == _LAST_HHMM and 0 not in numbers)
    if highest <= DAY_S // 60:
        return _counted(heading, 60, "minutes after midnight", marks_ends=highest == DAY_S // 60 and 0 not in numbers)
    has_whole_minutes = all(number % 100 == 0 and number % 10_000 < 6000 for number in numbers)
    if highest > DAY_S or (has_whole_minutes and math.gcd(*numbers) % 60):
        note(f"{heading!r} is read as hours, minutes and seconds, so that 71500 is 07:15.")
        return DayClock(unit_s=0, has_seconds=True)
    return _counted(heading, 1, "seconds after midnight", marks_ends=highest == DAY_S and 0 not in numbers)


def _counted(heading: str, unit_s: int, words: str, marks_ends: bool = False) -> DayClock:
    note(f"{heading!r} is read as {words}.")
    return DayClock(unit_s, marks_ends=marks_ends)


def _periods(heading: str, numbers: set[int], period_s: int) -> DayClock:
    """Return the clock of numbered periods. They count from 1 if the last is there by that count, and 0 is not."""
    first = int(DAY_S // period_s in numbers and 0 not in numbers)
    if first or period_s != HOUR_S:
        note(f"{heading!r} numbers periods of {period_s / 60:g} minutes, and number {first} begins at 00:00.")
    return DayClock(period_s, first, may_mark_ends=_lacks_both_midnights(numbers, DAY_S // period_s))


def _lacks_both_midnights(values: set[int], last: int) -> bool:
    """Say whether some times run from one step after midnight, and stop short of the next."""
    first = sorted(values)[:3]
    return len(first) == 3 and first == [first[0] * step for step in (1, 2, 3)] and last not in values


def _period_s(heading: str, numbers: set[int]) -> int:
    """Return the length of a numbered period. Only numbers that span a whole day show it."""
    for periods in _PERIODS_IN_A_DAY:
        if (min(numbers), max(numbers)) in ((0, periods - 1), (1, periods)):
            return DAY_S // periods
    period_s = 900 if max(numbers) <= DAY_S // 900 and simplify(heading) != "epoch" else 300
    note(
        f"{heading!r} does not span a day, so its periods are only assumed to last {period_s // 60} minutes. "
        "If they do not, give their length with --minutes.",
        logging.WARNING,
    )
    return period_s


def _clock_s(text: str) -> int:
    """Return the seconds after midnight of a time of day, or of the start of a range such as `11:00-12:00 PM`."""
    found = re.fullmatch(TIME_OF_DAY, text.lower())
    assert found is not None
    hour, minute, second, half, end_hour, _, _, end_half = found.groups(default="")
    hours = int(hour)
    if half or end_half:
        crosses_twelve = not half and hours % 12 > int(end_hour) % 12
        hours = hours % 12 + 12 * (((half or end_half) == "p") != crosses_twelve)
    return hours * HOUR_S + int(minute) * 60 + int(second or 0) if int(minute) < 60 else -1
