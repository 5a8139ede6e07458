"""A column that says how long each row lasts."""

import re

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Ints
from tbi_loaders.files.columns.values import coded_texts

DURATION_HEADERS = (
    "intervalminutes intervalmin intervalmins intervalseconds intervalsec intervals intervallength periodlength "
    "durationminutes durationmin durationseconds durationsec durations aggregationinterval aggregation granularity "
    "resolution duration"
)
_USUAL_S = {20, 30, 60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600}
_SECONDS_IN = {"s": 1, "m": 60, "h": 3600}
_WITH_UNIT = r"(?:pt)?(\d+)(?:\.0+)?[ -]?(?:([smh])[a-z]*)?"


def duration_unit_s(heading: str, values: list[str]) -> int | None:
    """Return the seconds in one unit of a column, or None unless its values are usual intervals in just one unit."""
    named = re.search(r"(s)ec|[ _(](s)\b|(m)in|(h)our", heading.lower())
    units_s = [_SECONDS_IN[named[named.lastindex or 0]]] if named else [1, 60]
    readings = {unit_s: tuple(_seconds(value, unit_s) for value in values) for unit_s in units_s}
    fitting = {seconds: unit_s for unit_s, seconds in readings.items() if values and set(seconds) <= _USUAL_S}
    return next(iter(fitting.values())) if len(fitting) == 1 else None


def read_durations_s(column: pa.Array, unit_s: int) -> Ints:
    """Return each row's duration, or 0."""
    values, codes = coded_texts(column)
    return np.asarray(np.array([_seconds(value, unit_s) for value in values.to_pylist()], np.int32)[codes])


def _seconds(text: str, unit_s: int) -> int:
    """Return a duration such as `15`, `15 min`, `PT15M` or `00:15:00`, or 0."""
    if clock := re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
    found = re.fullmatch(_WITH_UNIT, text.lower()[:20])
    return min(int(found[1]) * _SECONDS_IN.get(found[2], unit_s), 86_400) if found else 0
