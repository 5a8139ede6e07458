"""What a user may have to say about a file that cannot say it itself."""

import re
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from tbi_graph.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
"""The order of the day, the month and the year in a written date."""
SpeedUnit = Literal["kmh", "mph", "mps", "s", "min"]
"""What a feed's values are: speeds in km/h, mph or m/s, or travel times in seconds or minutes."""
_ISO_TIME = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[-+]\d\d:?\d\d)?"


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file of traffic. `load_gps` and `load_speeds` describe each option."""

    crs: str | None = None
    columns: str | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    unit: SpeedUnit | None = None
    start_time: str | None = None
    minutes: float | None = None

    def __post_init__(self) -> None:
        if self.date_order is not None and self.date_order not in get_args(DateOrder):
            raise InputError(f"--date-order is dmy, mdy or ymd, not {self.date_order!r}.")
        if self.unit is not None and self.unit not in get_args(SpeedUnit):
            raise InputError(f"--unit is kmh, mph or mps for speeds, or s or min for travel times, not {self.unit!r}.")
        if self.minutes is not None and not (15 <= 60 * self.minutes <= 86_400 and (60 * self.minutes) % 1 == 0):
            raise InputError(f"--minutes is how long each row lasts, from 0.25 to 1440, not {self.minutes:g}.")
        if self.start_time is not None and not re.fullmatch(_ISO_TIME, self.start_time):
            raise InputError(f"--start-time must be such as 2026-03-02T08:00, not {self.start_time!r}.")

    @property
    def interval_s(self) -> int:
        """How long each row lasts, or 0 if the user has not said."""
        return round(60 * (self.minutes or 0))

    def given(self) -> dict[str, Any]:
        """Return the options that were set, by name."""
        return {name: value for name, value in asdict(self).items() if value is not None}
