"""Read a column of numbers of vehicles, in which `1,850` or `1.850` may be thousands or a fraction."""

import re
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Floats
from tbi_graph.errors import InputError
from tbi_graph.traffic.counts.capacity import MOST_VPH
from tbi_loaders.files.columns.values import coded_texts, numbers
from tbi_loaders.files.tabular.tables import Table

THOUSANDS_OR_FRACTION = r"[1-9]\d{0,2}[.,]\d{3}"

_SHORTEST_UNCLEAR = len("1,000")
_GROUPED_TWICE = r"\d+([.,])\d{3}(\1\d{3})+"
_USUAL_DAILY_VEHICLES = 100_000


class VolumeReader:
    """Reads one column of a table. The whole column settles the decimal mark, once a value leaves it unclear."""

    def __init__(self, table: Table, column: int, *, may_be_daily: bool) -> None:
        self._table = table
        self._column = column
        self._may_be_daily = may_be_daily

    def read(self, values: pa.Array) -> Floats:
        """Return some of the column's values as numbers, or NaN."""
        is_numeric = pa.types.is_integer(values.type) or pa.types.is_floating(values.type)
        if is_numeric or _is_short_text(values):
            return numbers(values)
        different, codes = coded_texts(values)
        is_unclear = pc.match_substring_regex(different, f"^{THOUSANDS_OR_FRACTION}$")
        if pc.any(is_unclear).as_py():
            ungrouped = pc.replace_substring(different, self._thousands_mark, "")
            different = pc.if_else(is_unclear, ungrouped, different)
        return numbers(different)[codes]

    @cached_property
    def _thousands_mark(self) -> str:
        """The mark that is not the decimal one. A column that does not settle it is refused."""
        written: set[str] = set()
        for chunk in self._table.chunks({"volume": self._column}):
            different, _ = coded_texts(chunk["volume"])
            written.update(different.to_pylist())
        unclear = sorted(value for value in written if re.fullmatch(THOUSANDS_OR_FRACTION, value))
        clear = written.difference(unclear)

        decimal_marks = {_decimal_mark(value) for value in clear} - {""}
        if len(decimal_marks) == 1:
            return "," if "." in decimal_marks else "."
        has_whole_numbers = any(value.isdecimal() for value in clear)
        if not decimal_marks and self._are_thousands(unclear, has_whole_numbers):
            return _mark_of(unclear[0])
        name = repr(self._table.header[self._column]) if self._table.header else f"column {self._column + 1}"
        raise InputError(
            f"nothing in {name} says whether {unclear[0]!r} is thousands or a fraction. "
            "Write its numbers with no mark between thousands, as 1500 or as 1.5."
        )

    def _are_thousands(self, unclear: list[str], has_whole_numbers: bool) -> bool:
        """Say whether the unclear values of a column that shows no decimal mark can safely be taken for thousands."""
        marks = {_mark_of(value) for value in unclear}
        largest = max(int(re.sub(r"[.,]", "", value)) for value in unclear)
        most = 24 * MOST_VPH if self._may_be_daily else MOST_VPH
        if len(marks) > 1 or largest > most:
            return False
        if has_whole_numbers or marks == {","}:
            return True
        # Every value has three digits after a point, which is also how programs print fractions.
        return self._may_be_daily and largest < _USUAL_DAILY_VEHICLES


def _is_short_text(values: pa.Array) -> bool:
    """Say whether no value is long enough to be unclear, which is quick to see."""
    if not pa.types.is_string(values.type):
        return False
    longest = pc.max(pc.binary_length(values)).as_py() or 0
    return longest < _SHORTEST_UNCLEAR


def _mark_of(unclear: str) -> str:
    return "," if "," in unclear else "."


def _decimal_mark(value: str) -> str:
    """Return the decimal mark that a clear value shows, such as the point for 800.5 or 1,234,567, or an empty text."""
    if grouped := re.fullmatch(_GROUPED_TWICE, value):
        return "." if grouped[1] == "," else ","
    fraction = re.fullmatch(r"[\d., ]*([.,])\d+", value)
    return fraction[1] if fraction else ""
