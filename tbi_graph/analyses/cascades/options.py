"""The options of a search for cascades. `find_cascades` documents each."""

import math
from dataclasses import dataclass
from typing import Literal, TypedDict

from tbi_graph.option_checks import check_choices, check_ranges

Method = Literal["conn", "dens", "unified"]
Order = Literal["delay", "density"]

WINDOW_MIN = 15
DAY_MIN = 1440
FEWEST_OTHER_DAYS = 2
STAND_WORTH_A_VEHICLE_S = 120.0
_AMPLE_TIMES_LEAST = 8 / 3


def defaults_for_feed(interval_s: int) -> dict[str, int]:
    """Return the defaults that follow a feed: readings for two thirds of a window, and a window's worth of delay."""
    readings = max(60 * WINDOW_MIN // interval_s, 1)
    return {"min_observations": max(2 * readings // 3, 1), "min_vehicles": max(readings, 2) if interval_s < 3600 else 1}


class CascadeKeywords(TypedDict, total=False):
    """The options as keywords, for type checkers and editors."""

    k: int
    method: Method
    order: Order
    path_edges: int
    tail: float
    min_score: float
    min_observations: int
    min_slowdown: float
    clusters: int | None
    min_membership: float
    coherence: float
    min_vehicles: int
    min_factor: float
    probe_share: float | None
    value_of_time: float | None
    seed: int


@dataclass(frozen=True)
class CascadeOptions:
    """The options with their defaults, checked."""

    k: int = 10
    method: Method = "unified"
    order: Order = "delay"
    path_edges: int = 2
    tail: float = 0.1
    min_score: float = 0.3
    min_observations: int = 4
    min_slowdown: float = 2.0
    clusters: int | None = None
    min_membership: float = 0.3
    coherence: float = 1.0
    min_vehicles: int = 3
    min_factor: float = 3.0
    probe_share: float | None = None
    value_of_time: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_choices(self)
        check_ranges(
            self,
            k=(1, math.inf),
            path_edges=(1, 8),
            tail=(0.001, 0.45),
            min_score=(0.01, 1),
            min_observations=(1, math.inf),
            min_slowdown=(0, 100),
            clusters=(1, 500),
            min_membership=(0, 1),
            coherence=(0.05, math.inf),
            min_vehicles=(1, math.inf),
            min_factor=(0, math.inf),
            probe_share=(1e-6, 1),
            value_of_time=(0, math.inf),
            seed=(0, math.inf),
        )

    @property
    def ample_vehicles(self) -> float:
        """The probes that are evidence enough by their number alone: eight by default."""
        return self.min_vehicles * _AMPLE_TIMES_LEAST
