"""The options of hot spot prediction. `find_hotspots` documents each."""

import math
from dataclasses import dataclass
from typing import Literal, TypedDict

from tbi_graph.option_checks import check_choices, check_ranges

PredictorName = Literal["auto", "ops", "flow"]
Revocation = Literal["exact", "half-plane"]

FEWEST_VEHICLES_AT_ONCE = 5
"""With fewer, a prediction follows single vehicles, and says nothing of the traffic."""
LONGEST_INTERVAL_S = 120
"""With fixes further apart, a vehicle may be anywhere by the time of a prediction."""


class HotspotKeywords(TypedDict, total=False):
    """The options as keywords, for type checkers and editors."""

    k: int | None
    horizon_s: int
    step_s: int
    predictor: PredictorName
    revoke: Revocation
    min_vehicles: int
    sigmas: float
    min_region_nodes: int
    pattern_steps: int


@dataclass(frozen=True)
class HotspotOptions:
    """The options with their defaults, checked."""

    k: int | None = None
    horizon_s: int = 120
    step_s: int = 15
    predictor: PredictorName = "auto"
    revoke: Revocation = "exact"
    min_vehicles: int = 3
    sigmas: float = 3.0
    min_region_nodes: int = 2
    pattern_steps: int = 8

    def __post_init__(self) -> None:
        check_choices(self)
        check_ranges(
            self,
            k=(1, math.inf),
            horizon_s=(5, 1800),
            step_s=(1, 600),
            min_vehicles=(0, math.inf),
            sigmas=(0, 100),
            min_region_nodes=(1, math.inf),
            pattern_steps=(2, 1000),
        )
