"""The options of a review of junctions. `find_junctions` documents each."""

import math
from dataclasses import dataclass
from typing import Literal, TypedDict

from tbi_graph.option_checks import check_choices, check_ranges

Order = Literal["lost", "caused"]


class JunctionKeywords(TypedDict, total=False):
    """The options as keywords, for type checkers and editors."""

    k: int
    by: Order
    at: str | None
    probe_share: float | None


@dataclass(frozen=True)
class JunctionOptions:
    """The options with their defaults, checked."""

    k: int = 200
    by: Order = "lost"
    at: str | None = None
    probe_share: float | None = None

    def __post_init__(self) -> None:
        check_choices(self)
        check_ranges(self, k=(1, math.inf), probe_share=(1e-6, 1))
