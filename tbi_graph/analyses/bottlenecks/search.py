"""One bottleneck search: from a study's measurements, through an expansion, to a coverage problem."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks import spillback, spread
from tbi_graph.analyses.bottlenecks.cover import Cover, edge_cover
from tbi_graph.analyses.bottlenecks.influence import Influence
from tbi_graph.analyses.bottlenecks.options import QUEUE_WINDOW_S, BottleneckOptions
from tbi_graph.analyses.bottlenecks.queues import Congestion, observed_extent_m
from tbi_graph.arrays import Floats, Ints
from tbi_graph.dataset.graph_sync import ensure_period
from tbi_graph.errors import InputError
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import Graph
from tbi_graph.traffic.congestion import UNOBSERVED, Windows
from tbi_graph.traffic.diffusion import DiffusionModel

_MOST_WINDOWS = 5000
_STAGES = ("flows", "reach", "theta", "congestion", "by_window", "influence", "cover", "whole")
_FIRST_STAGE_OF = {"window_s": "flows", "theta": "theta", "congestion_ratio": "congestion", "tau": "influence"}


@dataclass
class BottleneckSearch:
    """Each stage is worked out once, on first use. With no graph, paths are expanded in this process."""

    study: Study
    options: BottleneckOptions
    graph: Graph | None = None

    def __post_init__(self) -> None:
        if not self.options.tau <= self.windows <= _MOST_WINDOWS:
            raise InputError(
                f"The period holds {self.windows} windows of {self.options.step_s} s. It needs at least "
                f"--tau ({self.options.tau}) and at most {_MOST_WINDOWS}. Change --from, --to or --window."
            )

    def varied(self, **changes: Any) -> "BottleneckSearch":
        """The search with other values of swept options. It keeps the stages that they do not affect."""
        other = BottleneckSearch(self.study, replace(self.options, **changes))
        for stage in _STAGES:
            if any(_FIRST_STAGE_OF.get(name) == stage for name in changes):
                break
            if stage in vars(self):
                vars(other)[stage] = vars(self)[stage]
        return other

    def parameters(self) -> dict[str, Any]:
        """The options in force, as results state them."""
        options = self.options
        settled = {"k": options.count(len(self.study.state.network)), "window_s": options.step_s}
        return (
            asdict(options)
            | self.study.parameters()
            | settled
            | ({"theta": self.theta} if options.model == "spread" else {})
        )

    @property
    def windows(self) -> int:
        """The number of whole windows in the period."""
        return self.study.period.duration_s // self.options.step_s

    @cached_property
    def flows(self) -> DiffusionModel:
        """The diffusion model."""
        return self.study.flows(self.options.step_s)

    @cached_property
    def congestion(self) -> Congestion:
        """What the speeds show. The spread model uses it only to describe the edges that it chose."""
        study, options = self.study, self.options
        window_s = options.step_s if options.model == "spillback" else min(QUEUE_WINDOW_S, study.period.duration_s)
        windows = Windows(
            study.period.duration_s // window_s,
            float(window_s),
            float(options.smoothing_s),
            options.min_observations,
        )
        slow_pace = study.baseline.slow_pace(options.congestion_ratio)
        feeders = spillback.feeders_of(self.flows, options.min_turn_share)
        extent_m = observed_extent_m(study.state.network, study.passages, self.flows.vehicles > 0)
        return Congestion(study.state.network, study.passages, slow_pace, extent_m, feeders, windows, options)

    @cached_property
    def theta(self) -> float:
        """The spread model's threshold, in vehicles an hour per metre."""
        if self.options.theta is not None:
            return self.options.theta
        return spread.default_theta(self.flows, self.study.state.network.length_m, self.options.theta_quantile)

    @property
    def capacity(self) -> Floats:
        """The volume at which each edge is congested: θ·len(e)."""
        return self.theta * self.study.state.network.length_m

    @cached_property
    def reach(self) -> spread.Reach:
        """Where each edge's traffic is a window later."""
        window_s, min_share = self.options.step_s, self.options.min_share
        if self.graph is None:
            return spread.expand(self.flows, window_s, min_share)
        rows = self.graph.read(
            "expand/spread",
            period=ensure_period(self.graph, self.study, window_s, self.flows),
            window_s=window_s,
            min_share=min_share,
            max_hops=spread.longest_walk(self.flows, window_s),
        )
        return spread.reach_from_rows(rows)

    @cached_property
    def by_window(self) -> Influence:
        """The influence sets of every window."""
        options = self.options
        if options.model == "spread":
            return spread.influence(
                self.flows, self.reach, self.capacity, self.windows, both=options.congested == "both"
            )
        if self.graph is None:
            return self.congestion.expand(self.congestion.jammed)
        rows = self.graph.read(
            "expand/spillback",
            period=ensure_period(self.graph, self.study, options.step_s, self.flows),
            congested=spillback.as_parameter(self.congestion.congested),
            min_turn_share=options.min_turn_share,
            max_hops=options.max_hops,
        )
        return spillback.influence_from_rows(rows, self.windows)

    @cached_property
    def influence(self) -> Influence:
        """The influence sets after the τ filter."""
        return self.by_window.lasting(self.options.tau)

    @cached_property
    def cover(self) -> Cover:
        """What there is to cover: edges, or hours of delay."""
        if self.options.model == "spread":
            return edge_cover(self.influence, len(self.study.state.network))
        return self.congestion.cover(self.influence)

    @property
    def item_edge(self) -> Ints:
        """The edge that each item of the cover lies on."""
        if self.options.model == "spread":
            return np.arange(len(self.study.state.network))
        return np.repeat(self.congestion.jammed, self.windows)

    @cached_property
    def whole(self) -> float:
        """What coverage is a share of: the edges that were driven, or all delay in lasting congestion."""
        if self.options.model == "spread":
            return float(np.count_nonzero(self.flows.vehicles))
        return self.cover.value(self.congestion.jammed)

    def why_empty(self) -> str:
        """Why there is nothing to cover, and what to try."""
        options, driven = self.options, int(np.count_nonzero(self.flows.vehicles))
        if not driven:
            return (
                f"no vehicle drove in these hours ({self.study.period.timezone} time). Leave out --from and --to "
                "to take the most congested hour, or check the --tz that the GPS was loaded with."
            )
        if options.model == "spillback" and not len(self.study.passages.edge):
            return "every vehicle is a vacant cab. If they are no cabs, load again with --columns occupied=."
        if len(self.by_window.source):
            return f"no influence lasted {options.tau} windows. Try a lower --tau, or a longer period."
        if options.model == "spread":
            return f"no congested edge reaches another at θ = {self.theta:.3g}. Try a lower --theta."
        observed = int((self.congestion.state != UNOBSERVED).any(axis=1).sum())
        if observed < driven / 2:
            return (
                f"the data is too thin. Of {driven:,} edges driven, {observed:,} had {options.min_observations} "
                "vehicles within half an hour. Pool more --days, or lower --min-observations."
            )
        return f"traffic flowed on all {observed:,} observed edges. Try other hours, or a lower --congestion-ratio."
