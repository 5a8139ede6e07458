"""One bottleneck search: from a study's measurements, through an expansion, to a coverage problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import Figures
from tbi_graph.analyses.bottlenecks.figures.groups import next_heads
from tbi_graph.analyses.bottlenecks.figures.row import agency_figures
from tbi_graph.analyses.bottlenecks.options import QUEUE_OPTIONS, BottleneckOptions
from tbi_graph.analyses.bottlenecks.selection.choice import build_problem
from tbi_graph.analyses.bottlenecks.selection.cover import Cover
from tbi_graph.analyses.bottlenecks.selection.problem import Problem
from tbi_graph.arrays import Floats, Ints
from tbi_graph.dataset.period_sync import ensure_period
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.queues.evidence import Evidence, weigh_evidence
from tbi_graph.queues.influence import Influence
from tbi_graph.queues.members import Queue
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.queues.shares import NetworkDelay, network_delay
from tbi_graph.queues.totals import NO_QUEUE
from tbi_graph.runs.measuring.cache import cache_file, cached_arrays
from tbi_graph.runs.measuring.speeds import sampling_digest
from tbi_graph.runs.notes import Note
from tbi_graph.runs.scale import Scale
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import Graph
from tbi_graph.store.graph_periods import PeriodModel

_MOST_WINDOWS = 5000
_Result = TypeVar("_Result")


@dataclass
class Search(ABC):
    """Each stage is worked out once, on first use. With no graph, paths are expanded in this process."""

    study: Study
    options: BottleneckOptions
    scale: Scale
    graph: Graph | None = None

    _KEPT_IF_VARIED: ClassVar[dict[str, tuple[str, ...]]] = {}
    """The costly stages that some swept options cannot affect."""

    def __post_init__(self) -> None:
        if not self.options.tau <= self.windows <= _MOST_WINDOWS:
            raise InputError(
                f"The period holds {self.windows} windows of {self.options.step_s} s. It needs at least "
                f"--tau ({self.options.tau}) and at most {_MOST_WINDOWS}. Change --from, --to or --window."
            )

    @property
    def network(self) -> Network:
        """The roads."""
        return self.study.state.network

    @property
    def windows(self) -> int:
        """The number of whole windows in the period."""
        return self.study.period.duration_s // self.options.step_s

    @property
    def queue_parameters(self) -> QueueParameters:
        """The queue model's parameters: those of the kind of data, and over them the options."""
        chosen = {name: getattr(self.options, name) for name in QUEUE_OPTIONS}
        return QueueParameters(**self.study.source.queue_defaults() | chosen)

    @property
    @abstractmethod
    def model(self) -> QueueModel:
        """The period's queues."""

    @property
    @abstractmethod
    def raw_influence(self) -> Influence:
        """The influence sets of every window, before the τ filter."""

    @property
    @abstractmethod
    def cover(self) -> Cover:
        """What each edge covers, of what may be listed."""

    @property
    @abstractmethod
    def item_edge(self) -> Ints:
        """The edge that each item of the cover lies on."""

    @property
    @abstractmethod
    def coverable(self) -> float:
        """What coverage is a share of."""

    @abstractmethod
    def resampled(self, day_weights: Ints) -> tuple[Problem, Ints]:
        """Return `problem`, with what the evidence supports, as it would be if each day counted so many times."""

    @abstractmethod
    def while_expanding(self, resample: Callable[["Search"], _Result]) -> _Result:
        """Expand the paths, and return what comes of resampling this search. If they can, the two run side by side."""

    @abstractmethod
    def without_unsupported(self, problem: Problem, forced: Ints) -> tuple[Problem, dict[str, int]]:
        """Return a problem with only what the evidence supports, and how many rows that holds back for each reason."""

    @abstractmethod
    def store_period(self, graph: Graph) -> str:
        """Put the period in a graph, with all that the expansion reads, and return its key."""

    @abstractmethod
    def _why_no_influence(self) -> tuple[str, str]:
        """Say why traffic that was measured gives nothing to cover, and what to try."""

    @cached_property
    def influence(self) -> Influence:
        """The influence sets after the τ filter."""
        return self.raw_influence.lasting(self.options.tau)

    @cached_property
    def evidence(self) -> Evidence:
        """Which of the period's queues the data supports."""
        return weigh_evidence(self.model)

    def problem(self) -> tuple[Problem, Ints]:
        """Return the choice that the options describe, and the edges that they force in."""
        return build_problem(self.network, self.cover, self.options)

    def varied(self, option: str, value: Any) -> Self:
        """Return the search with another value of a swept option. It keeps the stages that the option cannot affect."""
        other = replace(self, options=replace(self.options, **{option: value}))
        worked_out = vars(self).keys() - {field.name for field in fields(self)}
        kept = worked_out if option in ("k", "beta") else worked_out & set(self._KEPT_IF_VARIED.get(option, ()))
        vars(other).update({stage: vars(self)[stage] for stage in kept})
        return other

    def parameters(self) -> dict[str, Any]:
        """Return the options in force, as results state them."""
        parameters = asdict(self.options) | self.study.parameters() | self.scale.parameters()
        parameters["k"] = self.options.count(len(self.network))
        parameters["window_s"] = self.options.step_s
        parameters["queue_model"] = asdict(self.queue_parameters)
        return parameters

    def cached(self, kind: str, work_out: Callable[[], dict[str, Ints]]) -> dict[str, Ints]:
        """Return some arrays that only the data and the options decide. They are kept for a like search."""
        state = self.study.state
        path = cache_file(state, kind, state.dates, sampling_digest(state), self.parameters())
        return cached_arrays(path, work_out)

    def figures(self, queues: list[Queue]) -> list[Figures]:
        """Return the figures of some queues, which are in order of rank."""
        heads = self.evidence.supported_heads()
        others = self.model.queues(heads[~np.isin(heads, [queue.head for queue in queues])])
        following = next_heads(self.model, queues + others, len(queues))
        return agency_figures(
            self.model, queues, following, self.study.traffic_samples, self.study.period, self.options
        )

    def network_delay(self, queues: list[Queue]) -> NetworkDelay:
        """Account for all of the period's delay, with some queues as the listed ones."""
        return network_delay(self.model, self.evidence, self.model.owners(queues) != NO_QUEUE)

    def _store(self, graph: Graph, stored: PeriodModel) -> str:
        """Put the period in a graph with one model's tables, and return its key."""
        properties = stored.properties | {"all_traffic": self.scale.is_all_traffic}
        return ensure_period(graph, self.study, self.options.step_s, stored._replace(properties=properties))

    def by_date(self, daily: Floats) -> dict[str, float]:
        """Return a figure for each of the period's days, by its date."""
        return dict(zip(self.study.period.dates, daily.tolist(), strict=True))

    def why_empty(self, what: str) -> Note:
        """Say, after `what` is lacking, why there is nothing to cover, and what to try."""
        study = self.study
        if not study.observations.any() and study.is_feed:
            reason = "there is no reading in these hours."
            advice = "Leave out --from and --to to take the most congested hour."
        elif not study.observations.any():
            reason = f"no vehicle drove in these hours ({study.period.timezone} time)."
            advice = (
                "Leave out --from and --to to take the most congested hour, or check the --tz that the GPS was "
                "loaded with."
            )
        elif len(self.raw_influence.source) and not len(self.influence.source):
            reason = f"no influence lasted {self.options.tau} windows."
            advice = "Try a lower --tau, or a longer period."
        else:
            reason, advice = self._why_no_influence()
        return Note("no_bottlenecks", "{what} {reason}", advice, what=what, reason=reason)
