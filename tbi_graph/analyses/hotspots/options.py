"""The options of hot spot prediction."""

import math
from dataclasses import dataclass

from tbi_graph.option_checks import check_choices, check_ranges


@dataclass(frozen=True)
class HotspotOptions:
    """Every option, with the paper's symbol where it has one."""

    k: int | None = None
    """List the k heaviest nodes, and not the hot ones."""
    horizon_s: int = 120
    """h, in seconds."""
    step_s: int = 15
    predictor: str = "auto"
    """`ops`; `flow`, which needs earlier days; or `auto`, for `flow` where they are loaded."""
    revoke: str = "exact"
    """When OPS takes a weight back: as soon as a node is no longer predicted, or by the paper's `half-plane`."""
    min_vehicles: int = 3
    """minMO."""
    sigmas: float = 3.0
    min_region_nodes: int = 2
    pattern_steps: int = 8
    """The paper's k: how many steps back a region's pattern looks."""

    def __post_init__(self) -> None:
        check_choices(self, predictor=("auto", "ops", "flow"), revoke=("exact", "half-plane"))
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
