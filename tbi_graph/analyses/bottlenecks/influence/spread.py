"""The paper's model as a search: a congested edge influences the congested edges that its traffic reaches."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from tbi_graph.analyses.bottlenecks.influence import volumes
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.influence.stored import stored_windows
from tbi_graph.analyses.bottlenecks.options import QUEUE_WINDOW_S
from tbi_graph.analyses.bottlenecks.selection.choice import greedy
from tbi_graph.analyses.bottlenecks.selection.cover import Cover, edge_cover
from tbi_graph.analyses.bottlenecks.selection.problem import Problem
from tbi_graph.arrays import Ints
from tbi_graph.dataset.period_sync import ensure_period
from tbi_graph.queues.evidence import FEWEST_HELD_UP
from tbi_graph.queues.influence import Influence
from tbi_graph.queues.model import QueueModel
from tbi_graph.store.connection import Graph
from tbi_graph.traffic.fleets.diffusion import DiffusionModel, diffusion_model, tally

_Result = TypeVar("_Result")


class SpreadSearch(Search):
    """A search by spread. The items to cover are edges, each worth one."""

    _KEPT_IF_VARIED: ClassVar[dict[str, tuple[str, ...]]] = {
        "theta": ("reach", "model"),
        "tau": ("reach", "edge_windows", "raw_influence"),
    }

    @cached_property
    def model(self) -> QueueModel:
        """The period's queues, which only describe the edges that are chosen."""
        window_s = min(QUEUE_WINDOW_S, self.study.period.duration_s)
        return self.study.queue_model(window_s, self.queue_parameters, self.options.probe_share)

    @property
    def diffusion(self) -> DiffusionModel:
        """The period's volumes and turning shares."""
        return self.study.diffusion(self.options.step_s)

    @cached_property
    def theta(self) -> float:
        """The threshold of congestion, in vehicles an hour per metre."""
        if self.options.theta is not None:
            return self.options.theta
        return volumes.default_theta(self.diffusion, self.network.length_m, self.options.theta_quantile)

    @cached_property
    def reach(self) -> volumes.Reach:
        """Where each edge's traffic is a window later."""
        window_s = self.options.step_s
        if self.graph is None:
            return volumes.expand(self.diffusion, window_s, self.options.min_share)
        rows = self.graph.read(
            "expand/spread",
            period=ensure_period(self.graph, self.study, window_s),
            window_s=window_s,
            min_share=self.options.min_share,
            max_hops=volumes.longest_walk(self.diffusion, window_s),
        )
        return volumes.reach_from_rows(rows)

    @cached_property
    def edge_windows(self) -> volumes.EdgeWindows:
        """When each edge is congested."""
        return self._edge_windows(self.diffusion, self.reach)

    @cached_property
    def raw_influence(self) -> Influence:
        """The congested edges that each congested edge's traffic reaches in each window."""
        if self.graph is not None:
            self.store_period(self.graph)
        return volumes.influence(self.reach, self.edge_windows)

    @cached_property
    def cover(self) -> Cover:
        """The edges that each influences."""
        return edge_cover(self.influence, len(self.network))

    @property
    def item_edge(self) -> Ints:
        """Each edge."""
        return np.arange(len(self.network))

    @property
    def coverable(self) -> float:
        """The number of edges that were driven."""
        return float(np.count_nonzero(self.diffusion.vehicles))

    def parameters(self) -> dict[str, Any]:
        """Return the options in force, with the θ that they lead to."""
        return super().parameters() | {"theta": self.theta}

    @cached_property
    def _supported_problem(self) -> tuple[Problem, Ints]:
        problem, forced = self.problem()
        return self.without_unsupported(problem, forced)[0], forced

    def while_expanding(self, resample: Callable[[Search], _Result]) -> _Result:
        """Expand first, since every resample rules out the edges that this search does."""
        _ = self._supported_problem
        return resample(self)

    def resampled(self, day_weights: Ints) -> tuple[Problem, Ints]:
        """Count the trips, and expand afresh."""
        window_s = self.options.step_s
        duration_s = self.study.period.duration_s
        counts = tally(self.network, self.study.traversals, 0, duration_s, window_s, day_weights)
        hours = float(day_weights @ self.study.day_shares) * duration_s / 3600
        diffusion = diffusion_model(self.network, counts, hours, window_s)
        reach = volumes.expand(diffusion, window_s, self.options.min_share)
        influence = volumes.influence(reach, self._edge_windows(diffusion, reach)).lasting(self.options.tau)
        problem, forced = self._supported_problem
        return problem._replace(cover=edge_cover(influence, len(self.network))), forced

    def without_unsupported(self, problem: Problem, forced: Ints) -> tuple[Problem, dict[str, int]]:
        """Rule out the edges that hardly any probe drove."""
        is_thin = self.diffusion.vehicles < FEWEST_HELD_UP
        is_thin[forced] = False
        thin_rows = int(is_thin[greedy(problem)].sum())
        held_back = {f"had fewer than {FEWEST_HELD_UP} vehicles": thin_rows} if thin_rows else {}
        return problem._replace(cost=np.where(is_thin, np.inf, problem.cost)), held_back

    def store_period(self, graph: Graph) -> str:
        """Store the congested windows."""
        window_s = self.options.step_s
        max_hops = volumes.longest_walk(self.diffusion, window_s)
        bounds = {"theta": self.theta, "min_share": self.options.min_share, "max_hops": max_hops}
        stored = stored_windows(self.edge_windows, self.model, self.windows, bounds)
        return self._store(graph, stored)

    def _edge_windows(self, diffusion: DiffusionModel, reach: volumes.Reach) -> volumes.EdgeWindows:
        capacity = self.theta * self.network.length_m
        return volumes.edge_windows(diffusion, reach, capacity, self.windows, both=self.options.congested == "both")

    def _why_no_influence(self) -> tuple[str, str]:
        if len(self.influence.source):
            return "too few vehicles drove the busy edges. More days may show one.", ""
        return f"no congested edge reaches another at θ = {self.theta:.3g}.", "Try a lower --theta."
