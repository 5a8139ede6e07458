"""Read a column of times, however they are written."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.store.sources import DAY_MS
from tbi_loaders.files.columns.values import numbers, texts
from tbi_loaders.files.units import last_word
from tbi_loaders.options import DateOrder

# An epoch time's unit follows from its size, since the years 1980 to 2099 do not overlap in any two units.
EPOCH_S_LIMIT = 1e11
EPOCH_MS_LIMIT = 1e14
EPOCH_US_LIMIT = 1e17

_MONTHS = pa.array(["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"])
_LAST_MONTH = 12
_LAST_DAY = 31
_WRITTEN_TIME = (
    r"(?i)^'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    # The year, the month and the day, in an order that is not yet known.
    r"(?P<left>\d{1,4}|[a-z]{3,9})(?P<separator>[-/. ]) ?"
    r"(?P<middle>\d{1,2}|[a-z]{3,9})[-/., ]+"
    r"(?P<right>\d{1,4})[T ,_]+"
    # The time of day.
    r"(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?[\s\x{a0}\x{202f}]*"
    r"(?:(?P<am_pm>[ap])\.?m\.?)? *"
    # The zone.
    r"(?P<utc>Z|UTC|GMT)? *(?:(?P<offset_sign>[-+])(?P<offset_hour>\d\d?):?(?P<offset_minute>\d\d)?)?$"
)

_SECONDS_PER_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "min": 60, "minutes": 60}

# A compact time, such as 20260302070015, looks like a number.
_COMPACT_TIME = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d):?(\d\d):?(\d\d)(\D.*)?$"
_COMPACT_DIGITS = 14
_COMPACT_LOWEST = 1.9e13
_COMPACT_HIGHEST = 2.1e13

# A spreadsheet counts days from 1899-12-30.
_SPREADSHEET_1970_DAYS = 25_569
_SPREADSHEET_1980_DAYS = 29_221
_SPREADSHEET_2100_DAYS = 73_051

_ROUNDING_SLACK_MS = 0.01
"""Keeps a time that floating point puts just under a whole millisecond from being rounded down."""

_Parts = dict[str, pa.Array]
"""The text that each named group of `_WRITTEN_TIME` matched in each row, empty where it matched none."""


class Times(NamedTuple):
    """A column of times."""

    ms: Floats
    """Milliseconds since 1970, or NaN."""
    local: Bools
    """Where true, `ms` is what a clock showed, in no known zone."""


def join_date_and_time(date: pa.Array, time: pa.Array) -> pa.Array:
    """Return the times as text, with the date put before each value that is only a time of day."""
    time_text = texts(time)
    date_text = pc.replace_substring_regex(_with_day_numbers_as_dates(texts(date)), r"[ T]00:00:00(\.0+)?$", "")
    date_text = pc.replace_substring_regex(date_text, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    joined = pc.binary_join_element_wise(date_text, time_text, " ")
    is_time_of_day = pc.match_substring_regex(time_text, r"^\d\d?:\d\d")
    return pc.if_else(is_time_of_day, joined, time_text)


def parse_times(column: pa.Array, date_order: Callable[[], DateOrder], given_order: DateOrder | None = None) -> Times:
    """Return the times in timestamps, epoch numbers or text.

    `date_order` is asked only about dates like 03/04/2026. One like 03.04.2026 has the day first, unless the user has
    given another order.
    """
    if pa.types.is_timestamp(column.type):
        return _from_timestamps(column)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = numbers(column)
        compact = (values > _COMPACT_LOWEST) & (values < _COMPACT_HIGHEST)
        if not compact.any():
            return _from_numbers(values)
    text = texts(column)
    times = from_uniform_text(text)
    if times is not None:
        return times
    written = _from_written(text, date_order, given_order)
    numeric = _from_numbers(numbers(text))
    unread = np.isnan(written.ms)
    return Times(np.where(unread, numeric.ms, written.ms), np.where(unread, numeric.local, written.local))


def since_start(column: pa.Array, start: str, heading: str = "") -> Times:
    """Return the times in a column that counts from `start`: as `0:01:30`, as dates in 1970, or as numbers.

    Those are seconds, unless the column's heading ends in another unit.
    """
    elapsed_ms = parse_times(join_date_and_time(pa.repeat("1970-01-01", len(column)), column), lambda: "ymd").ms
    unit = last_word(heading).removeprefix("timestamp").removeprefix("time")
    seconds = numbers(texts(column)) * _SECONDS_PER_UNIT.get(unit, 1)
    first = parse_times(pa.array([start]), lambda: "ymd")
    return Times(
        first.ms[0] + np.where(np.isnan(seconds), elapsed_ms, 1000 * seconds.clip(-1e9, 1e10)),
        np.full(len(column), first.local[0]),
    )


def find_date_order(columns: Iterable[pa.Array], usual: DateOrder | None = None) -> DateOrder:
    """Return whether the day or the month comes first, going by a value over 12 anywhere in a file's times.

    If none says, it is the order that is `usual` for such a file. With no such order, that is an error.
    """
    unclear_example = ""
    for column in columns:
        text = texts(column)
        parts = _split_parts(text)
        left = numbers(parts["left"])
        middle = numbers(parts["middle"])
        year_may_be_last = (left <= _LAST_DAY) & (middle <= _LAST_DAY)
        day_first_rows = (year_may_be_last & (left > _LAST_MONTH)).sum()
        month_first_rows = (year_may_be_last & (middle > _LAST_MONTH)).sum()
        short_year = year_may_be_last & (pc.binary_length(parts["right"]).to_numpy() <= 2)
        if short_year.any() and day_first_rows >= month_first_rows and (day_first_rows or not usual):
            example = _first_where(text, year_may_be_last)
            raise InputError(f"{example!r} may have the year first or last. Pass --date-order dmy, mdy or ymd.")
        if day_first_rows != month_first_rows:
            return "dmy" if day_first_rows > month_first_rows else "mdy"
        unclear = year_may_be_last & (left != middle)
        if not unclear_example and unclear.any():
            unclear_example = _first_where(text, unclear)
    if unclear_example and not usual:
        raise InputError(
            f"nothing in it says whether {unclear_example!r} has the day or the month first. "
            "Pass --date-order dmy or mdy."
        )
    return usual or "dmy"


def _with_day_numbers_as_dates(text: pa.Array) -> pa.Array:
    """Return dates as text, with any that a spreadsheet left as its number of days written in ISO 8601."""
    is_number = pc.match_substring_regex(text, r"^[3-6]\d{4}$")
    if not pc.any(is_number).as_py():
        return text
    days = pc.subtract(pc.if_else(is_number, text, "0").cast(pa.int32()), pa.scalar(_SPREADSHEET_1970_DAYS, pa.int32()))
    return pc.if_else(is_number, days.cast(pa.date32()).cast(pa.string()), text)


def _first_where(text: pa.Array, wanted: Bools) -> str:
    """Return the text of the first wanted row."""
    return str(text[int(wanted.argmax())].as_py())


def _from_timestamps(column: pa.Array) -> Times:
    """Return the times in a column of Arrow timestamps. They are local if it has no zone."""
    zone = column.type.tz
    time_ms = column.cast(pa.timestamp("ms", zone), safe=False).cast(pa.int64())
    return Times(numbers(time_ms), np.full(len(column), zone is None))


def from_uniform_text(text: pa.Array) -> Times | None:
    """Return the times by a fast cast if all are ISO 8601 or all are epoch numbers, or else None."""
    lengths = pc.binary_length(text)
    if pc.min(lengths).as_py() > len("2026-03-02"):
        for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
            timestamps = _try_cast(text, kind)
            if timestamps is not None:
                return _from_timestamps(timestamps)
    values = _try_cast(text, pa.float64())
    if values is None or pc.any(pc.equal(lengths, _COMPACT_DIGITS)).as_py():
        return None
    return _from_numbers(numbers(values))


def _try_cast(text: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """Return the text as another type, or None if any value does not fit it."""
    try:
        text[:1].cast(kind)  # a cast that fails is slow, so try one value first
        return text.cast(kind)
    except pa.ArrowInvalid:
        return None


def _from_numbers(values: Floats) -> Times:
    """Return the times in epoch numbers of any unit, or in a spreadsheet's days, which are local."""
    is_days = (values > _SPREADSHEET_1980_DAYS) & (values < _SPREADSHEET_2100_DAYS)
    if not (values[is_days] % 1).any():  # whole numbers of that size are seconds of a day
        is_days[:] = False
    # Every unit is worked out for every value, so the products are clipped against overflow.
    days_as_ms = (values.clip(0, _SPREADSHEET_2100_DAYS) - _SPREADSHEET_1970_DAYS) * DAY_MS
    seconds_as_ms = values.clip(-EPOCH_S_LIMIT, EPOCH_S_LIMIT) * 1e3
    time_ms = np.select(
        [is_days, values < EPOCH_S_LIMIT, values < EPOCH_MS_LIMIT, values < EPOCH_US_LIMIT],
        [days_as_ms, seconds_as_ms, values, values / 1e3],
        default=values / 1e6,
    )
    return Times(np.rint(time_ms), local=is_days)


def _from_written(text: pa.Array, date_order: Callable[[], DateOrder], given_order: DateOrder | None) -> Times:
    """Return the times in text such as `13/03/2026 7:00 pm`, with NaN for other text and for impossible times."""
    parts = _split_parts(text)
    year, month, day = _year_month_day(parts, date_order, given_order)
    hour = _hour_of_day(parts)
    minute = _part_numbers(parts, "minute")
    second = np.nan_to_num(_part_numbers(parts, "second"))

    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    month_start = _days_since_1970(months)
    days_in_month = _days_since_1970(months + 1) - month_start
    valid_date = (month >= 1) & (month <= _LAST_MONTH) & (day >= 1) & (day <= days_in_month)
    valid_time = (hour <= 24) & (minute < 60) & (second < 61)  # 24:00 and a leap second are allowed

    total_hours = (month_start + day - 1) * 24 + hour
    total_minutes = total_hours * 60 + minute - _utc_offset_minutes(parts)
    total_seconds = total_minutes * 60 + second
    time_ms = np.floor(total_seconds * 1000 + _ROUNDING_SLACK_MS)
    names_no_zone = _part_equals(parts, "utc", "") & _part_equals(parts, "offset_sign", "")
    return Times(np.where(valid_date & valid_time, time_ms, np.nan), local=names_no_zone)


def _year_month_day(
    parts: _Parts, date_order: Callable[[], DateOrder], given_order: DateOrder | None
) -> tuple[Floats, Floats, Floats]:
    """Return the year, month and day of each row. `date_order` is asked only if some row leaves it unclear."""
    left = _part_numbers(parts, "left")
    middle = _part_numbers(parts, "middle")
    right = _part_numbers(parts, "right")
    left_month = _named_months(parts["left"])
    middle_month = _named_months(parts["middle"])

    unclear = (left <= _LAST_DAY) & (middle <= _LAST_DAY)
    if given_order is None:
        unclear &= ~_part_equals(parts, "separator", ".")  # dots are day-first nearly wherever they are used
    order = (given_order or date_order()) if unclear.any() else None
    year_first = (left > _LAST_DAY) | (unclear & (order == "ymd"))
    month_first = (left_month > 0) | (unclear & (order == "mdy"))

    left = np.fmax(left, left_month)
    middle = np.fmax(middle, middle_month)
    year = np.where(year_first, left, right)
    year += np.where(year < 100, 2000, 0)
    month = np.where(month_first, left, middle)
    day = np.select([year_first, month_first], [right, middle], default=left)
    return year, month, day


def _hour_of_day(parts: _Parts) -> Floats:
    """Return the hour of each row on the 24-hour clock."""
    hour = _part_numbers(parts, "hour")
    is_am = _part_equals(parts, "am_pm", "a")
    is_pm = _part_equals(parts, "am_pm", "p")
    return np.select([is_am, is_pm], [hour % 12, hour % 12 + 12], default=hour)


def _utc_offset_minutes(parts: _Parts) -> Floats:
    """Return how far each row's time is ahead of UTC, or 0 where it does not say."""
    sign = np.where(_part_equals(parts, "offset_sign", "-"), -1, 1)
    hours = np.nan_to_num(_part_numbers(parts, "offset_hour"))
    minutes = np.nan_to_num(_part_numbers(parts, "offset_minute"))
    return np.asarray(sign * (hours * 60 + minutes))


def _days_since_1970(months: NDArray[np.datetime64]) -> Ints:
    """Return the day on which each month begins."""
    return months.astype("datetime64[D]").astype(np.int64)


def _split_parts(text: pa.Array) -> _Parts:
    """Return the parts of each written time. Compact times are first spelled out."""
    spelled_out = pc.replace_substring_regex(text, _COMPACT_TIME, r"\1-\2-\3 \4:\5:\6\7")
    groups = pc.extract_regex(spelled_out, _WRITTEN_TIME)
    return {field.name: part.fill_null("") for field, part in zip(groups.type, groups.flatten(), strict=True)}


def _part_numbers(parts: _Parts, name: str) -> Floats:
    """Return one part as numbers, with NaN where it is empty or a word."""
    is_empty = pc.equal(parts[name], "")
    return numbers(pc.if_else(is_empty, None, parts[name]))


def _part_equals(parts: _Parts, name: str, value: str) -> Bools:
    """Return where one part, in lower case, equals the value."""
    return np.asarray(pc.equal(pc.utf8_lower(parts[name]), value))


def _named_months(part: pa.Array) -> Floats:
    """Return the month, from 1 to 12, where the text is its English name, and NaN elsewhere."""
    abbreviation = pc.utf8_lower(pc.utf8_slice_codeunits(part, 0, 3))
    return numbers(pc.index_in(abbreviation, _MONTHS)) + 1
