"""What a user may have to say about a file that cannot say it itself."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from tbi_graph.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
"""The order of the day, the month and the year in a written date."""


@dataclass(frozen=True)
class ReadOptions:
    """How to read GPS or matched files. `load_gps` describes each option."""

    crs: str | None = None
    columns: str | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.date_order is not None and self.date_order not in get_args(DateOrder):
            raise InputError(f"--date-order is dmy, mdy or ymd, not {self.date_order!r}.")

    def given(self) -> dict[str, Any]:
        """Return the options that were set, by name."""
        return {name: value for name, value in asdict(self).items() if value is not None}
