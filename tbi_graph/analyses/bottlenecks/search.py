"""One bottleneck search: from a study's measurements, through an expansion, to a coverage problem."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks import spillback, spread
from tbi_graph.analyses.bottlenecks.causes import QueueCost
from tbi_graph.analyses.bottlenecks.cover import Cover, edge_cover
from tbi_graph.analyses.bottlenecks.diagram import speed_diagram
from tbi_graph.analyses.bottlenecks.fields import Figures, SpeedDiagram
from tbi_graph.analyses.bottlenecks.figures import FEWEST_DAYS_TO_RESAMPLE, agency_figures
from tbi_graph.analyses.bottlenecks.influence import Influence
from tbi_graph.analyses.bottlenecks.links import Links
from tbi_graph.analyses.bottlenecks.luck import Luck
from tbi_graph.analyses.bottlenecks.next_queue import next_queues
from tbi_graph.analyses.bottlenecks.options import QUEUE_WINDOW_S, BottleneckOptions, defaults_for_feed
from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue, observed_extent_m
from tbi_graph.analyses.bottlenecks.savings import Repair, Saving, savings
from tbi_graph.analyses.bottlenecks.stored import stored_spells, stored_windows
from tbi_graph.analyses.bottlenecks.support import Support, weigh_support
from tbi_graph.analyses.bottlenecks.surroundings import Surroundings, edges_at_crossings, edges_at_stops
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.dataset.period_sync import ensure_period
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.network.model import Network
from tbi_graph.option_checks import build_options
from tbi_graph.runs.cache import cache_file, cached_arrays
from tbi_graph.runs.scale import Scale, scale_of
from tbi_graph.runs.service_stops import ServiceStops
from tbi_graph.runs.speeds import sampling_digest, with_trips
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import Graph
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.congestion import UNOBSERVED
from tbi_graph.traffic.diffusion import DiffusionModel
from tbi_graph.traffic.periods import format_clock

_FEWEST_DAYS_TO_CORRECT_BY = 2

_MOST_WINDOWS = 5000
_STAGES = (
    "diffusion",
    "reach",
    "theta",
    "edge_windows",
    "congestion",
    "raw_influence",
    "influence",
    "whole_cover",
    "support",
    "coverable",
)
"""The cached properties of a search, each of which depends only on those before it."""
_FIRST_STAGE_OF = {"window_s": "diffusion", "theta": "theta", "congestion_ratio": "congestion", "tau": "influence"}


@dataclass
class BottleneckSearch:
    """Each stage is worked out once, on first use. With no graph, paths are expanded in this process."""

    study: Study
    options: BottleneckOptions
    scale: Scale
    graph: Graph | None = None

    @classmethod
    def of(cls, study: Study, keywords: Mapping[str, object], graph: Graph | None = None) -> "BottleneckSearch":
        """Return the search that a caller's keywords ask for. Those left out take defaults that suit the data."""
        defaults = defaults_for_feed(study.interval_s) if study.interval_s else {}
        options = build_options(BottleneckOptions, keywords, **defaults)
        if study.is_feed and options.model == "spread":
            with_trips(study.state, "The spread model follows")
            raise TooLittleDataError("The spread model follows the paths of vehicles, so run `tbi use gps` first.")
        scale = scale_of(study, options.probe_share, options.value_of_time)
        options = replace(options, probe_share=scale.probe_share)
        return cls(study, options, scale, graph if options.engine == "cypher" else None)

    def __post_init__(self) -> None:
        if not self.options.tau <= self.windows <= _MOST_WINDOWS:
            raise InputError(
                f"The period holds {self.windows} windows of {self.options.step_s} s. It needs at least "
                f"--tau ({self.options.tau}) and at most {_MOST_WINDOWS}. Change --from, --to or --window."
            )

    def varied(self, option: str, value: Any) -> "BottleneckSearch":
        """Return the search with another value of a swept option. It keeps the stages that the option cannot affect."""
        other = BottleneckSearch(self.study, replace(self.options, **{option: value}), self.scale)
        for stage in _STAGES:
            if stage == _FIRST_STAGE_OF.get(option):
                break
            if stage in vars(self):
                vars(other)[stage] = vars(self)[stage]
        return other

    def parameters(self) -> dict[str, Any]:
        """Return the options in force, as results state them."""
        parameters = asdict(self.options) | self.study.parameters() | self.scale.parameters()
        parameters["k"] = self.options.count(len(self.network))
        parameters["window_s"] = self.options.step_s
        if self.options.model == "spread":
            parameters["theta"] = self.theta
        return parameters

    def cached(self, kind: str, work_out: Callable[[], Floats], *settings: object) -> Floats:
        """Return something that only the data, the options and some settings decide. It is kept for a like search."""
        state = self.study.state
        path = cache_file(state, kind, state.dates, sampling_digest(state), self.parameters(), settings)
        return np.asarray(cached_arrays(path, lambda: {"values": work_out()})["values"])

    @property
    def network(self) -> Network:
        """The roads."""
        return self.study.state.network

    @property
    def windows(self) -> int:
        """The number of whole windows in the period."""
        return self.study.period.duration_s // self.options.step_s

    @cached_property
    def diffusion(self) -> DiffusionModel:
        """The period's volumes and turning shares."""
        return self.study.diffusion(self.options.step_s)

    @cached_property
    def congestion(self) -> Congestion:
        """What the speeds show. The spread model uses it only to describe the edges that it chose."""
        study = self.study
        options = self.options
        duration_s = study.period.duration_s
        window_s = options.step_s if options.model == "spillback" else min(QUEUE_WINDOW_S, duration_s)
        slow_pace = study.baseline.slow_pace(options.congestion_ratio)
        if study.is_feed:
            extent_m = self.network.length_m
            links = Links.guessed(self.network)
            surroundings = Surroundings.unknown(len(self.network))
        else:
            traffic = study.fleet_traffic(options.step_s)
            extent_m = observed_extent_m(self.network, traffic.samples, self.diffusion.vehicles > 0)
            links = Links.driven(self.diffusion.link_start, self.diffusion.link_target, self.diffusion.probability)
            stops = ServiceStops.of(study.state)
            surroundings = Surroundings(
                at_terminal=stops.edges_near(stops.terminals()),
                at_stop=edges_at_stops(traffic.passages.calling, traffic.passages.with_margins),
                at_crossing=edges_at_crossings(self.network, self.diffusion.vehicles),
            )
        return Congestion(
            network=self.network,
            cells=make_cells(study.traffic_samples, study.baseline, slow_pace, Windows.of(duration_s, window_s)),
            day_weights=np.ones(len(study.period.dates), np.int64),
            day_shares=study.day_shares,
            baseline=study.baseline,
            extent_m=extent_m,
            links=links,
            surroundings=surroundings,
            options=options,
            interval_s=study.interval_s,
        )

    @cached_property
    def theta(self) -> float:
        """The spread model's threshold, in vehicles an hour per metre."""
        if self.options.theta is not None:
            return self.options.theta
        return spread.default_theta(self.diffusion, self.network.length_m, self.options.theta_quantile)

    @property
    def capacity(self) -> Floats:
        """The volume at which each edge is congested in the spread model: θ·len(e)."""
        return self.theta * self.network.length_m

    @cached_property
    def reach(self) -> spread.Reach:
        """Where each edge's traffic is a window later."""
        window_s = self.options.step_s
        if self.graph is None:
            return spread.expand(self.diffusion, window_s, self.options.min_share)
        rows = self.graph.read(
            "expand/spread",
            period=ensure_period(self.graph, self.study, window_s),
            window_s=window_s,
            min_share=self.options.min_share,
            max_hops=spread.longest_walk(self.diffusion, window_s),
        )
        return spread.reach_from_rows(rows)

    @cached_property
    def edge_windows(self) -> spread.EdgeWindows:
        """When each edge is congested in the spread model."""
        both = self.options.congested == "both"
        return spread.edge_windows(self.diffusion, self.reach, self.capacity, self.windows, both=both)

    def store_period(self, graph: Graph) -> str:
        """Put the period in a graph, with the model's congested windows, and return its key."""
        options = self.options
        edge_id = self.network.edge_id
        if options.model == "spread":
            max_hops = spread.longest_walk(self.diffusion, options.step_s)
            bounds = {"theta": self.theta, "min_share": options.min_share, "max_hops": max_hops}
            congestion = stored_windows(self.edge_windows, edge_id, self.windows, bounds)
        else:
            bounds_s = self.study.period.start_s + np.arange(self.windows + 1) * options.step_s
            clocks = np.array([format_clock(bound_s) for bound_s in bounds_s.tolist()], object)
            clearing = self.congestion.clearing_windows
            congestion = stored_spells(self.congestion.spells, edge_id, clocks, options.max_hops, clearing)
        return ensure_period(graph, self.study, options.step_s, congestion)

    @cached_property
    def raw_influence(self) -> Influence:
        """The influence sets of every window, before the τ filter."""
        period = self.store_period(self.graph) if self.graph else None
        if self.options.model == "spread":
            return spread.influence(self.reach, self.edge_windows)
        if self.graph is None:
            return self.congestion.expand()
        return spillback.influence_from_rows(self.graph.read("expand/spillback", period=period), self.windows)

    @cached_property
    def influence(self) -> Influence:
        """The influence sets after the τ filter."""
        return self.raw_influence.lasting(self.options.tau)

    @cached_property
    def support(self) -> Support:
        """Which of the spillback model's queues the evidence supports."""
        return weigh_support(self.congestion, self.whole_cover)

    @property
    def cover(self) -> Cover:
        """What each edge covers, of what may be listed."""
        return self.whole_cover if self.options.model == "spread" else self.support.cover

    @cached_property
    def whole_cover(self) -> Cover:
        """What each edge covers: other edges (spread), or hours of delay (spillback)."""
        if self.options.model == "spread":
            return edge_cover(self.influence, len(self.network))
        return self.congestion.cover(self.influence)

    @property
    def item_edge(self) -> Ints:
        """The edge that each item of the cover lies on."""
        if self.options.model == "spread":
            return np.arange(len(self.network))
        return np.repeat(self.congestion.jammed, self.windows)

    @cached_property
    def coverable(self) -> float:
        """What coverage is a share of: the edges that were driven, or all delay in lasting congestion."""
        if self.options.model == "spread":
            return float(np.count_nonzero(self.diffusion.vehicles))
        return self.whole_cover.value(self.congestion.jammed)

    def figures(self, queues: list[Queue], repairs: list[Repair]) -> list[Figures]:
        """Return the figures of some queues, which are in order of rank."""
        study = self.study
        return agency_figures(self.congestion, queues, repairs, study.traffic_samples, study.period)

    def every_cost(self) -> list[QueueCost]:
        """Return a day's delay and saving for every queue that the evidence supports, the worst first."""
        congestion = self.congestion
        queues = congestion.queues(self.support.supported_heads())
        if not queues:
            return []
        saved = self._savings(queues, len(queues))
        daily_h = congestion.daily_delay_h(queues)
        delay_h = congestion.per_day(daily_h.sum(axis=1))
        daily_shares = ratio(daily_h, daily_h.sum(axis=1, keepdims=True))
        saved_h = congestion.per_day(congestion.hours(np.array([saving.daily_s.sum() for saving in saved]))).clip(0)
        return [
            QueueCost(
                head=queue.head,
                members=queue.members.tolist(),
                delay_h=float(delay_h[number]),
                saved_h=float(saved_h[number]),
                observations=self._samples_on(queue.head),
                share_by_date=self.by_date(daily_shares[number]),
            )
            for number, queue in enumerate(queues)
        ]

    def by_date(self, daily: Floats) -> dict[str, float]:
        """Return a figure for each of the period's days, by its date."""
        return dict(zip(self.study.period.dates, daily.tolist(), strict=True))

    def _samples_on(self, edge: int) -> int:
        samples = self.study.traffic_samples
        return int(samples.take(samples.rows_on(np.array([edge]))).within(self.study.period.duration_s).sum())

    def repairs(self, queues: list[Queue]) -> list[Repair]:
        """Return what repairing each of some queues would bring. The period's other queues keep their own savings."""
        if not queues:
            return []
        congestion = self.congestion
        support = self.support if self.options.model == "spillback" else weigh_support(congestion, congestion.cover())
        heads = support.supported_heads()
        every_queue = queues + congestion.queues(heads[~np.isin(heads, [queue.head for queue in queues])])
        saved = self._savings(every_queue, len(queues))
        next_heads = next_queues(congestion, every_queue, len(queues))
        return [Repair(saving, next_head) for saving, next_head in zip(saved, next_heads, strict=True)]

    @cached_property
    def days_to_correct_by(self) -> Study | None:
        """The other days that show how many probes are usual. They matter where a day or two stand for all traffic."""
        if not self.options.probe_share or self.study.full_days >= FEWEST_DAYS_TO_RESAMPLE:
            return None
        other = self.study.days_alike()
        return other if other is not None and other.day_shares.sum() >= _FEWEST_DAYS_TO_CORRECT_BY else None

    def _savings(self, queues: list[Queue], wanted: int) -> list[Saving]:
        """Return the savings of the first so many queues, corrected for chance if other days allow."""
        study = self.study
        luck = None
        if (other := self.days_to_correct_by) is not None:
            luck = Luck(
                own=study.traffic_samples,
                own_days=float(study.day_shares.sum()),
                other=other.traffic_samples,
                other_days=float(other.day_shares.sum()),
                window_s=self.congestion.windows.window_s,
            )
        return savings(self.congestion, queues, wanted, study.traffic_samples, study.parkings(), luck)

    def diagram(self, queue: Queue) -> SpeedDiagram:
        """Return the time-space diagram of a queue."""
        return speed_diagram(self.congestion, queue)

    def why_empty(self) -> str:
        """Say why there is nothing to cover, and what to try."""
        options = self.options
        driven = int(np.count_nonzero(self.study.observations))
        if not driven and self.study.is_feed:
            return "there is no reading in these hours. Leave out --from and --to to take the most congested hour."
        if not driven:
            return (
                f"no vehicle drove in these hours ({self.study.period.timezone} time). Leave out --from and --to "
                "to take the most congested hour, or check the --tz that the GPS was loaded with."
            )
        if options.model == "spillback" and not len(self.study.traffic_samples.edge):
            return "every vehicle is a vacant cab. If they are no cabs, load again with --columns occupied=."
        if self.whole_cover.items.size:
            return "the slow spots in this data are too slight, or too seldom seen, to list. More days may show one."
        if len(self.raw_influence.source):
            return f"no influence lasted {options.tau} windows. Try a lower --tau, or a longer period."
        if options.model == "spread":
            return f"no congested edge reaches another at θ = {self.theta:.3g}. Try a lower --theta."
        observed = int((self.congestion.state != UNOBSERVED).any(axis=1).sum())
        if observed < driven / 2 and not self.study.is_feed:
            return (
                f"the data is too thin. Of {driven:,} edges driven, {observed:,} had {options.min_observations} "
                "vehicles within half an hour. Pool more --days, or lower --min-observations."
            )
        return f"traffic flowed on all {observed:,} observed edges. Try other hours, or a lower --congestion-ratio."
