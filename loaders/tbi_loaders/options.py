"""What a user may have to say about a file that cannot say it itself."""

from dataclasses import asdict, dataclass
from typing import Any

from tbi_graph.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """How to read GPS or matched files."""

    crs: str | None = None
    columns: str | None = None
    date_order: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order is dmy, mdy or ymd, not {self.date_order!r}.")

    def given(self) -> dict[str, Any]:
        """The options that were set."""
        return {name: value for name, value in asdict(self).items() if value is not None}
