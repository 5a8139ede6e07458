"""The units in which tables show lengths and speeds. Stored and exported fields are always metric."""

import re
from contextvars import ContextVar
from typing import NamedTuple

from tbi_graph.runs.wording.display import Column, Row

_METRES_IN_A_MILE = 1609.344
_METRIC_FIELD = re.compile(r"(\w+)_(m|km|kmh)(_min|)")


class Units(NamedTuple):
    """The names of some units, and how long each is."""

    short: str
    short_m: float
    """For a queue."""
    long: str
    long_m: float
    """For a network."""
    speed: str

    def length(self, metres: float) -> str:
        """Write a queue's length, without its unit."""
        return f"{metres:,.0f}" if self.short_m == 1 else f"{metres / self.short_m:,.2f}"

    def distance(self, km: float) -> float:
        """Return kilometres, or a speed in km/h, in these units."""
        return km * 1000 / self.long_m

    def length_column(self, heading: str, key: str) -> Column:
        """Return a table's column for a field in metres."""
        if self.short_m == 1:
            return f"{heading}\n{self.short}", lambda row: int(row[key] + 0.5)
        return f"{heading}\n{self.short}", lambda row: self.length(row[key])

    def in_row(self, row: Row) -> Row:
        """Return a row of fields with its lengths and speeds in these units, and named accordingly."""
        if self == METRIC:
            return row
        converted = {}
        for name, value in row.items():
            if found := _METRIC_FIELD.fullmatch(name):
                unit, metres = {"m": (self.short, 1), "km": (self.long, 1000), "kmh": (self.speed, 1000)}[found[2]]
                factor = self.long_m / metres if found[1].endswith("_per") else metres / self.long_m
                converted[f"{found[1]}_{unit}{found[3]}"] = value and round(value * factor, 2)
            else:
                converted[name] = value
        return converted


METRIC = Units("m", 1, "km", 1000, "km/h")
MILES = Units("mi", _METRES_IN_A_MILE, "mi", _METRES_IN_A_MILE, "mph")
shown_units: ContextVar[Units] = ContextVar("shown_units", default=METRIC)
