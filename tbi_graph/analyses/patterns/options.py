"""The options of pattern mining. `find_patterns` documents each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from tbi_graph.errors import InputError
from tbi_graph.option_checks import check_choices, check_ranges

Heuristic = Literal["cph", "cch", "cdh", "coi", "dcp"]
Side = Literal["right", "left"]

HEURISTICS: tuple[Heuristic, ...] = get_args(Heuristic)
SNAPSHOT_S = 900
FEWEST_DAYS = 3
MOST_HOPS = 30


class PatternKeywords(TypedDict, total=False):
    """The options as keywords, for type checkers and editors."""

    k: int
    test_days: int
    drive_on: Side
    min_factor: float
    min_observations: int
    seeds: int
    min_confidence: float
    min_drop: float
    hops: Sequence[int]
    overlaps: Sequence[float]
    min_rule_confidence: float


@dataclass(frozen=True)
class PatternOptions:
    """The options with their defaults, checked."""

    k: int = 10
    test_days: int = 0
    drive_on: Side = "right"
    min_factor: float = 0.65
    min_observations: int = 2
    seeds: int = 100
    min_confidence: float = 0.5
    min_drop: float = 0.3
    hops: Sequence[int] = (5, 5, 12)
    overlaps: Sequence[float] = (0.2, 0.1, 0.05)
    min_rule_confidence: float = 0.2

    def __post_init__(self) -> None:
        check_choices(self)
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
        hops_are_valid = all(0 <= hops <= MOST_HOPS for hops in self.hops)
        overlaps_are_valid = all(0 < overlap <= 1 for overlap in self.overlaps)
        if not (hops_are_valid and overlaps_are_valid):
            raise InputError(f"--hops must be from 0 to {MOST_HOPS}, and --overlaps above 0 and at most 1.")
