"""The options of pattern mining."""

import math
from dataclasses import dataclass

from tbi_graph.errors import InputError
from tbi_graph.option_checks import check_choices, check_ranges

SNAPSHOT_S = 900
FEWEST_DAYS = 3
HEURISTICS = ("cph", "cch", "cdh", "coi", "dcp")
MOST_HOPS = 30


@dataclass(frozen=True)
class PatternOptions:
    """Every option, with the paper's symbol where it has one."""

    k: int = 10
    """The bottlenecks to list for each heuristic."""
    test_days: int = 0
    drive_on: str = "right"
    min_factor: float = 0.65
    """H_θ: the congestion factor above which an edge is congested."""
    min_observations: int = 2
    """The vehicles that an edge needs in a snapshot."""
    seeds: int = 100
    """SHC's k: the most congested edges of a snapshot, from which its areas grow."""
    min_confidence: float = 0.5
    """H_c: the share of its snapshots in which a congested object must be congested."""
    min_drop: float = 0.3
    """H_d: the least fall in the congestion factor from an edge to those after it."""
    hops: tuple[int, ...] = (5, 5, 12)
    """H^s: the greatest distance between two areas, for lags of 0, 1, 2... snapshots."""
    overlaps: tuple[float, ...] = (0.2, 0.1, 0.05)
    """H^d: the least demand overlap ratio, for the same lags."""
    min_rule_confidence: float = 0.2

    def __post_init__(self) -> None:
        check_choices(self, drive_on=("right", "left"))
        check_ranges(
            self,
            k=(1, math.inf),
            test_days=(0, math.inf),
            min_factor=(0, 1),
            min_observations=(1, math.inf),
            seeds=(1, math.inf),
            min_confidence=(0, 1),
            min_drop=(0, 2),
            min_rule_confidence=(0, 1),
        )
        if not 0 < len(self.hops) == len(self.overlaps):
            raise InputError("--hops and --overlaps need one value each for every lag.")
        if not all(
            0 <= hops <= MOST_HOPS and 0 < least <= 1 for hops, least in zip(self.hops, self.overlaps, strict=True)
        ):
            raise InputError(f"--hops must be from 0 to {MOST_HOPS}, and --overlaps above 0 and at most 1.")
