"""The options of a bottleneck search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tbi_graph.errors import InputError
from tbi_graph.option_checks import check_choices, check_costing, check_ranges

MODELS = ("spillback", "spread")
SELECTIONS = ("greedy", "sampling", "exact")
DEFAULT_K = 10
QUEUE_WINDOW_S = 60
_SPREAD_WINDOW_S = 20


@dataclass(frozen=True)
class BottleneckOptions:
    """Every option, with the paper's symbol where it has one."""

    k: int | float | str | None = None
    """K: a count, or a share of the edges (ε) as `0.01` or `1%`. By default 10, or no limit with a budget."""
    model: str = "spillback"
    select: str = "greedy"
    engine: str = "cypher"
    """Where paths are expanded: `cypher`, or `local` for the same sets in this process."""
    window_s: int | None = None
    """w. By default 60 for spillback, and the paper's 20 for spread."""
    tau: int = 3
    """τ: the windows for which an influence must last without a break."""
    probe_share: float | None = None
    """The fleet's share of all traffic, to scale delay by."""
    value_of_time: float | None = None
    """The cost of a vehicle-hour."""
    resamples: int = 50
    """How often to draw the days again, for `top_k_share`."""

    include: Sequence[str] = ()
    exclude: Sequence[str] = ()
    costs: Mapping[str, float] | None = None
    default_cost: float | None = None
    """The cost of an edge that `costs` leaves out. Without it, such an edge is ruled out."""
    budget: float | None = None
    time_limit_s: float = 60
    """For the exact selection."""

    congestion_ratio: float | None = None
    """Travel time over free-flow time, above which an edge is congested."""
    smoothing_s: float = 300
    min_observations: int = 3
    min_turn_share: float = 0.1
    max_hops: int = 100

    theta: float | None = None
    """θ: the hourly volume per metre at which an edge is congested."""
    theta_quantile: float = 0.75
    """Without `theta`, it is this quantile over the edges that were driven."""
    congested: str = "both"
    """Which edges of an influence must be congested: `both` (Definition 3.4) or `target` (Algorithm 1)."""
    min_share: float = 1e-4
    """A walk whose share of the traffic falls below this stops where it is."""

    beta: float | None = None
    """β: the number of reverse-influence samples, as a share of the edges."""
    alpha: float = 0.1
    """α: without `beta`, the relative error that Lemma 4.4 sizes the sample for."""
    delta: float = 0.05
    """δ: the chance of exceeding that error."""
    seed: int = 0

    def __post_init__(self) -> None:
        check_choices(self, model=MODELS, select=SELECTIONS, engine=("cypher", "local"), congested=("both", "target"))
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
        for name in ("include", "exclude"):
            ids = getattr(self, name)
            object.__setattr__(self, name, [ids] if isinstance(ids, str) else list(ids))
        check_costing(self.probe_share, self.value_of_time)
        if self.costs and self.budget is None:
            raise InputError("--costs needs a --budget.")
        if not all(0 <= cost < math.inf for cost in (self.costs or {}).values()):
            raise InputError("--costs must all be zero or more.")
        self.count(1)

    @property
    def step_s(self) -> int:
        """The window in force."""
        return self.window_s or (QUEUE_WINDOW_S if self.model == "spillback" else _SPREAD_WINDOW_S)

    def count(self, edges: int) -> int:
        """K as a number of edges."""
        if self.k is None:
            return DEFAULT_K if self.budget is None else edges
        text = str(self.k).strip()
        try:
            value = float(text.removesuffix("%"))
        except ValueError:
            value = math.nan
        share = value / 100 if text.endswith("%") else value if value < 1 else None
        if share is not None and 0 < share <= 1:
            return max(round(share * edges), 1)
        if share is None and value.is_integer():
            return int(value)
        raise InputError(f"-k must be a count such as 10, or a share such as 1%, not {self.k!r}.")
