"""Whether a column's values fit the role that its header suggests."""

import re
from collections import Counter
from collections.abc import Iterable

import pyarrow as pa

from tbi_loaders.files.columns.values import texts
from tbi_loaders.files.tabular.tables import Table

_SAMPLE_ROWS = 20_000
_MOST_VALUES = 200

_NUMBER = r"[-+−']?[\d.,]+(e[-+]?\d+)?"
_FLAG = r"[01](\.0)?|true|false|t|f|yes|no|y|n"
_DIRECTION = r"-1(\.0)?|2|b|ft|tf|both|forward|backward|reverse|reversible|alternating|unknown"
FULL_TIME = r"\d{9,}.*|[3-7]\d{4}[.,]\d+|(?=.*\d[:.]\d\d).*\w+[-/. ]\w+[-/., ]+\d+[t ,_].*|\d{8}[t _].*"
"""A date with a time of day, in any form."""

_PATTERNS = {
    "time": r".*\d.*",
    "lon": r".*\d.*",
    "lat": r".*\d.*",
    "lon_side": r"[ew]|east|west",
    "lat_side": r"[ns]|north|south",
    "occupied": rf"{_FLAG}|-1|na|nan|null|none|unknown",
    "valid": rf"{_FLAG}|\d(\.0)?|a|v|ok|void|(in)?valid|none|(no|[23]d)?[ _]?(fix)?|d?gps|[ps]ps|rtk.*",
    "heading": rf"{_NUMBER} ?°?",
    "direction": r"[012](\.0)?|.*[^\d.,\s°-].*",  # and not a heading in degrees
    "accuracy": _NUMBER,
    "hdop": _NUMBER,
    "satellites": _NUMBER,
    "oneway": rf"\[?'?({_FLAG}|{_DIRECTION})('?[,\]].*)?",
}
"""What most of a column's different values must look like, for the roles that have a look."""
_NUMERIC_ROLES = ("heading", "accuracy", "hdop", "satellites")


def sample_values(table: Table, columns: Iterable[int]) -> dict[int, list[str]]:
    """Return the different values, other than the empty one, with which each of some columns begins."""
    columns = sorted(set(columns))
    chunk: list[pa.Array] = next(table.read(columns, Counter()), []) if columns else []
    samples: dict[int, list[str]] = {column: [] for column in columns}
    for column, values in zip(columns, chunk, strict=False):
        different = texts(values[:_SAMPLE_ROWS]).unique()[:_MOST_VALUES]
        samples[column] = [value for value in different.to_pylist() if value]
    return samples


def has_look(role: str) -> bool:
    """Say whether values can confirm a role."""
    return role in _PATTERNS


def fits(role: str, values: list[str]) -> bool:
    """Say whether some different values fit a role. A count of heads has more than a flag's two."""
    if role == "occupied" and any(re.fullmatch(r"[2-9](\.0)?|\d\d+(\.0)?", value) for value in values):
        return False
    # The first value may be from a row of units.
    return most_match(_PATTERNS[role], values) or (role in _NUMERIC_ROLES and most_match(_NUMBER, values[1:]))


def most_match(pattern: str, values: list[str]) -> bool:
    """Say whether over half of some values match a pattern, in any letter case."""
    matching = [value for value in values if re.fullmatch(pattern, value[:100], re.IGNORECASE)]
    return len(matching) > len(values) / 2
