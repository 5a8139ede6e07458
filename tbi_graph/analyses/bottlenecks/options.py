"""The options of a bottleneck search. `find_bottlenecks` documents each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from tbi_graph.errors import InputError
from tbi_graph.option_checks import as_id_list, check_choices, check_ranges
from tbi_graph.queues.parameters import DEFAULTS, LEAST_PROBABILITY

Model = Literal["spillback", "spread"]
SelectionMethod = Literal["greedy", "sampling", "exact"]
Engine = Literal["cypher", "local"]
WhoIsCongested = Literal["both", "target"]

DEFAULT_K = 10
QUEUE_WINDOW_S = 60
_SPREAD_WINDOW_S = 20
QUEUE_OPTIONS = (
    "tau",
    "congestion_ratio",
    "smoothing_s",
    "min_observations",
    "min_turn_share",
    "max_hops",
    "min_probability",
)
"""The options that set the queue model's parameters of the same names."""


def list_size(ranking: Mapping[str, Any]) -> int:
    """Return the k for a ranking that goes with a stored one. Within a budget, that one's own k may be every edge."""
    return int(ranking["k"]) if ranking.get("budget") is None else DEFAULT_K


class BottleneckKeywords(TypedDict, total=False):
    """The options as keywords, for type checkers and editors."""

    k: int | float | str | None
    model: Model
    select: SelectionMethod
    engine: Engine
    window_s: int | None
    tau: int
    probe_share: float | None
    value_of_time: float | None
    resamples: int
    include: Sequence[str]
    exclude: Sequence[str]
    costs: Mapping[str, float] | None
    default_cost: float | None
    budget: float | None
    time_limit_s: float
    congestion_ratio: float | None
    smoothing_s: float
    min_observations: int
    min_turn_share: float
    max_hops: int
    min_probability: float
    theta: float | None
    theta_quantile: float
    congested: WhoIsCongested
    min_share: float
    beta: float | None
    alpha: float
    delta: float
    seed: int


@dataclass(frozen=True)
class BottleneckOptions:
    """The options with their defaults, checked."""

    k: int | float | str | None = None
    model: Model = "spillback"
    select: SelectionMethod = "greedy"
    engine: Engine = "cypher"
    window_s: int | None = None
    tau: int = DEFAULTS.tau
    probe_share: float | None = None
    value_of_time: float | None = None
    resamples: int = 50

    # Constraints on the choice
    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    costs: Mapping[str, float] | None = None
    default_cost: float | None = None
    budget: float | None = None
    time_limit_s: float = 60

    # What counts as a queue
    congestion_ratio: float | None = None
    smoothing_s: float = DEFAULTS.smoothing_s
    min_observations: int = DEFAULTS.min_observations
    min_turn_share: float = DEFAULTS.min_turn_share
    max_hops: int = DEFAULTS.max_hops
    min_probability: float = DEFAULTS.min_probability

    # The spread model
    theta: float | None = None
    theta_quantile: float = 0.75
    congested: WhoIsCongested = "both"
    min_share: float = 1e-4

    # Selection by sampling
    beta: float | None = None
    alpha: float = 0.1
    delta: float = 0.05
    seed: int = 0

    def __post_init__(self) -> None:
        check_choices(self)
        check_ranges(
            self,
            window_s=(5, 3600),
            tau=(1, math.inf),
            probe_share=(1e-6, 1),
            congestion_ratio=(1.05, 100),
            smoothing_s=(0, 1800),
            min_observations=(1, math.inf),
            min_turn_share=(0, 1),
            max_hops=(0, 10_000),
            min_probability=(LEAST_PROBABILITY, 1),
            theta=(0, math.inf),
            theta_quantile=(0, 1),
            min_share=(1e-8, 1),
            beta=(1e-6, 1000),
            alpha=(0.01, 1),
            delta=(1e-9, 1),
            seed=(0, math.inf),
            value_of_time=(0, math.inf),
            resamples=(0, 10_000),
            default_cost=(0, math.inf),
            budget=(0, math.inf),
            time_limit_s=(0, math.inf),
        )
        object.__setattr__(self, "include", as_id_list(self.include))
        object.__setattr__(self, "exclude", as_id_list(self.exclude))
        if self.costs and self.budget is None:
            raise InputError("--costs needs a --budget.")
        if self.costs and not all(0 <= cost < math.inf for cost in self.costs.values()):
            raise InputError("--costs must all be zero or more.")
        self.count(edges=1)  # so that a malformed k is refused now

    @property
    def step_s(self) -> int:
        """The length of a window: `window_s`, or the model's default."""
        return self.window_s or (QUEUE_WINDOW_S if self.model == "spillback" else _SPREAD_WINDOW_S)

    def count(self, edges: int) -> int:
        """Return k as a number of bottlenecks, for a network of so many edges."""
        if self.k is None:
            return DEFAULT_K if self.budget is None else edges
        text = str(self.k).strip()
        try:
            value = float(text.removesuffix("%"))
        except ValueError:
            value = math.nan
        if text.endswith("%") or value < 1:
            share = value / 100 if text.endswith("%") else value
            if 0 < share <= 1:
                return max(round(share * edges), 1)
        elif value.is_integer():
            return int(value)
        raise InputError(f"-k must be a count such as 10, or a share such as 1%, not {self.k!r}.")
