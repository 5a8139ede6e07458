"""The options of a search for cascades."""

import math
from dataclasses import dataclass

from tbi_graph.option_checks import check_choices, check_costing, check_ranges

WINDOW_MIN = 15
DAY_MIN = 1440
FEWEST_OTHER_DAYS = 2
METHODS = ("conn", "dens", "unified")


@dataclass(frozen=True)
class CascadeOptions:
    """Every option, with the paper's symbol where it has one."""

    k: int = 10
    """The most cascades to list."""
    method: str = "unified"
    order: str = "delay"
    """`delay` ranks by excess delay; `density` by the paper's D × wScr."""
    path_edges: int = 2
    tail: float = 0.1
    """c: the share of normal speeds that count as anomalous."""
    min_score: float = 0.3
    """γ: the share of a segment's speeds that must be anomalous."""
    min_observations: int = 10
    min_slowdown: float = 2.0
    """A congested segment's normal mean speed, over today's. The paper has no such test: 0 turns it off."""
    clusters: int | None = None
    """K. By default, as many as DENCLUE finds."""
    min_membership: float = 0.3
    """ε."""
    coherence: float = 1.0
    """φ: the greatest standard deviation of a standardised attribute within a cascade."""
    min_vehicles: int = 8
    """The probe vehicles that a cascade must have held up."""
    min_factor: float = 3.0
    """How many times the usual delay at that place and time it must have."""
    probe_share: float | None = None
    value_of_time: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_choices(self, method=METHODS, order=("delay", "density"))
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
        check_costing(self.probe_share, self.value_of_time)
