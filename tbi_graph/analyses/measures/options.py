"""The options of the measures. `find_measures` documents each."""

import math
from dataclasses import dataclass
from typing import TypedDict

from tbi_graph.errors import InputError
from tbi_graph.option_checks import check_ranges


class MeasureKeywords(TypedDict, total=False):
    """The options as keywords, for type checkers and editors."""

    corridor: str | None
    against_kmh: float | None
    probe_share: float | None
    value_of_time: float | None
    truck_value_of_time: float | None
    truck_share: float | None


@dataclass(frozen=True)
class MeasureOptions:
    """The options with their defaults, checked."""

    corridor: str | None = None
    against_kmh: float | None = None
    probe_share: float | None = None
    value_of_time: float | None = None
    truck_value_of_time: float | None = None
    truck_share: float | None = None

    def __post_init__(self) -> None:
        check_ranges(
            self,
            against_kmh=(1, 250),
            probe_share=(1e-6, 1),
            value_of_time=(0, math.inf),
            truck_value_of_time=(0, math.inf),
            truck_share=(0, 1),
        )
        if self.truck_value_of_time is not None and self.value_of_time is None:
            raise InputError("--truck-value-of-time needs a --value-of-time for the other vehicles.")
