"""Longitudes and latitudes that are not written as plain degrees."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Floats
from tbi_loaders.files.columns.values import numbers, texts

_PART = r"\d+(?:[.,]\d+)?"
_MARKS = "'\"\u2032\u2033\u2019\u201d"
"""Of minutes and seconds: straight, as primes, and as curly quotes."""
_SEXAGESIMAL = (
    rf"(?i)^(?P<before>[-−NSEW]?) *(?P<degrees>{_PART})"
    rf"(?:[°º:d ]+(?P<minutes>{_PART})(?:[{_MARKS}:m ]+(?P<seconds>{_PART}))?)?"
    rf"[°º{_MARKS} ]*(?P<after>[NSEW]?)$"
)
_NOT_PLAIN = r"(?i)^[NSEW] *\d|[NSEW]$|^[-−]?\d{1,3}[°º:d] *\d|^[-−]?\d{1,3} \d\d?[ .,]"
_SAMPLE_ROWS = 100


def _from_degrees_and_minutes(values: Floats) -> Floats:
    degrees, minutes = np.divmod(np.abs(values), 100)
    return np.where(minutes < 60, np.sign(values) * (degrees + minutes / 60), np.nan)


SCALED_FORMS: dict[str, Callable[[Floats], Floats]] = {
    "millionths of a degree": lambda values: values / 1e6,
    "ten-millionths of a degree": lambda values: values / 1e7,
    "hundred-thousandths of a degree": lambda values: values / 1e5,
    "degrees and minutes, as NMEA's ddmm.mmmm": _from_degrees_and_minutes,
    "milliarcseconds": lambda values: values / 3.6e6,
    "semicircles": lambda values: values * 180 / 2**31,
}
"""How trackers write coordinates as plain numbers, each with the way back to degrees."""


def coordinate(column: pa.Array, side: pa.Array | None = None) -> Floats:
    """Return one coordinate as numbers. It may be written as `41°9'0"N` or `8.6W`, or have its `side` in a column."""
    is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    if is_text and pc.any(pc.match_substring_regex(texts(column[:_SAMPLE_ROWS]), _NOT_PLAIN)).as_py():
        values = _from_sexagesimal(texts(column))
    else:
        values = numbers(column)
    if side is None:
        return values
    return np.where(pc.match_substring_regex(texts(side), "(?i)^[SW]"), -np.abs(values), values)


def _from_sexagesimal(text: pa.Array) -> Floats:
    before, degrees, minutes, seconds, after = (
        part.fill_null("") for part in pc.extract_regex(text, _SEXAGESIMAL).flatten()
    )
    size = numbers(degrees) + np.nan_to_num(numbers(minutes)) / 60 + np.nan_to_num(numbers(seconds)) / 3600
    is_negative = pc.match_substring_regex(pc.binary_join_element_wise(before, after, ""), "(?i)[-−SW]")
    return np.where(is_negative, -size, size)
