"""Read a column of times, however they are written."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Floats
from tbi_graph.errors import InputError
from tbi_loaders.files.values import numbers, texts

_MONTHS = pa.array(["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"])
_WRITTEN = (
    r"(?i)^'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?(?P<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})[T ,_]+"
    r"(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?[\s\x{a0}\x{202f}]*"
    r"(?:(?P<half>[ap])\.?m\.?)? *(?P<utc>Z|UTC|GMT)? *(?:(?P<sign>[-+])(?P<off_h>\d\d?):?(?P<off_m>\d\d)?)?$"
)
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d):?(\d\d):?(\d\d)(\D.*)?$"
_SPREADSHEET_DAYS = (29_221, 73_051)  # 1980 to 2099, counted from 1899-12-30
_SPREADSHEET_EPOCH = 25_569


class Times(NamedTuple):
    """Milliseconds since 1970, or NaN. Where `local`, they are what a clock showed, in no known zone."""

    ms: Floats
    local: Bools


def join_date_and_time(date: pa.Array, time: pa.Array) -> pa.Array:
    """Put a date before each value that is only a time of day."""
    clock = texts(time)
    day = pc.replace_substring_regex(texts(date), r"[ T]00:00:00(\.0+)?$", "")
    day = pc.replace_substring_regex(day, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    joined = pc.binary_join_element_wise(day, clock, " ")
    return pc.if_else(pc.match_substring_regex(clock, r"^\d\d?:\d\d"), joined, clock)


def parse_times(column: pa.Array, date_order: Callable[[], str]) -> Times:
    """Parse timestamps, epoch numbers or text. `date_order` is asked only about dates like 03/04/2026."""
    if pa.types.is_timestamp(column.type):
        ms = column.cast(pa.timestamp("ms", column.type.tz), safe=False).cast(pa.int64())
        return Times(numbers(ms), np.full(len(column), column.type.tz is None))
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = numbers(column)
        if not ((values > 1.9e13) & (values < 2.1e13)).any():  # else 20260302070015
            return _from_numbers(values)
    text = texts(column)
    if pc.min(pc.binary_length(text)).as_py() > len("2026-03-02"):
        for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
            if (quick := _cast(text, kind)) is not None:
                return parse_times(quick, date_order)
    if (quick := _cast(text, pa.float64())) is not None and not pc.any(pc.equal(pc.binary_length(text), 14)).as_py():
        return _from_numbers(numbers(quick))
    written, counted = _from_text(text, date_order), _from_numbers(numbers(text))
    unread = np.isnan(written.ms)
    return Times(np.where(unread, counted.ms, written.ms), np.where(unread, counted.local, written.local))


def find_date_order(columns: Iterable[pa.Array]) -> str:
    """Settle day and month by a value over 12 anywhere in the file."""
    example = ""
    for column in columns:
        parts = _parts(text := texts(column))
        first, second = numbers(parts["a"]), numbers(parts["b"])
        short = (first <= 31) & (second <= 31)
        day_first, month_first = (short & (first > 12)).sum(), (short & (second > 12)).sum()
        if (short & (pc.binary_length(parts["c"]).to_numpy() <= 2)).any() and day_first >= month_first:
            raise InputError(
                f"{text[int(short.argmax())].as_py()!r} may have the year first or last. "
                "Pass --date-order dmy, mdy or ymd."
            )
        if day_first != month_first:
            return "dmy" if day_first > month_first else "mdy"
        if not example and (unclear := short & (first != second)).any():
            example = text[int(unclear.argmax())].as_py()
    if example:
        raise InputError(
            f"nothing in it says whether {example!r} has the day or the month first. Pass --date-order dmy or mdy."
        )
    return "dmy"


def _cast(text: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        text[:1].cast(kind)  # a cast that fails is slow, so try one value first
        return text.cast(kind)
    except pa.ArrowInvalid:
        return None


def _from_numbers(values: Floats) -> Times:
    """The unit follows from the size, since the years 1980 to 2099 do not overlap in any two."""
    serial = (values > _SPREADSHEET_DAYS[0]) & (values < _SPREADSHEET_DAYS[1])
    serial &= bool((values[serial] % 1).any())  # whole numbers of that size are seconds of a day
    ms = np.select(
        [serial, values < 1e11, values < 1e14, values < 1e17],
        [
            (values.clip(0, 1e6) - _SPREADSHEET_EPOCH) * 86_400_000,
            values.clip(-1e11, 1e11) * 1e3,
            values,
            values / 1e3,
        ],
        values / 1e6,
    )
    return Times(np.rint(ms), serial)


def _parts(text: pa.Array) -> dict[str, pa.Array]:
    found = pc.extract_regex(pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6\7"), _WRITTEN)
    return {field.name: part.fill_null("") for field, part in zip(found.type, found.flatten(), strict=True)}


def _from_text(text: pa.Array, date_order: Callable[[], str]) -> Times:
    parts = _parts(text)
    a, b, c, hour, minute, second, off_h, off_m = (
        numbers(pc.if_else(pc.equal(parts[name], ""), None, parts[name]))
        for name in ("a", "b", "c", "hour", "minute", "second", "off_h", "off_m")
    )
    named_a, named_b = (
        numbers(pc.index_in(pc.utf8_lower(pc.utf8_slice_codeunits(parts[name], 0, 3)), _MONTHS)) + 1 for name in "ab"
    )

    def equals(name: str, value: str) -> Bools:
        return np.asarray(pc.equal(pc.utf8_lower(parts[name]), value))

    unclear = (a <= 31) & (b <= 31) & ~equals("mark", ".")  # dots are day-first wherever they are used
    order = date_order() if unclear.any() else ""
    year_first, month_first = (a > 31) | (unclear & (order == "ymd")), (named_a > 0) | (unclear & (order == "mdy"))
    a, b = np.fmax(a, named_a), np.fmax(b, named_b)
    year = np.where(year_first, a, c)
    year += np.where(year < 100, 2000, 0)
    month, day = np.where(month_first, a, b), np.select([year_first, month_first], [c, b], a)
    hour = np.select([equals("half", "a"), equals("half", "p")], [hour % 12, hour % 12 + 12], hour)
    second = np.nan_to_num(second)
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first_day, next_first = (start.astype("datetime64[D]").astype(np.int64) for start in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= next_first - first_day)
    valid &= (hour <= 24) & (minute < 60) & (second < 61)
    offset_min = np.where(equals("sign", "-"), -1, 1) * (np.nan_to_num(off_h) * 60 + np.nan_to_num(off_m))
    seconds = (((first_day + day - 1) * 24 + hour) * 60 + minute - offset_min) * 60 + second
    return Times(np.where(valid, np.floor(seconds * 1000 + 0.01), np.nan), equals("utc", "") & equals("sign", ""))
