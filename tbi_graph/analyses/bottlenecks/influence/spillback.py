"""The default model: an edge influences the queue behind it, and covers that queue's delay."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.influence.stored import stored_queues
from tbi_graph.analyses.bottlenecks.selection.choice import build_problem
from tbi_graph.analyses.bottlenecks.selection.cover import Cover, delay_cover
from tbi_graph.analyses.bottlenecks.selection.problem import Problem
from tbi_graph.arrays import Ints
from tbi_graph.queues.evidence import Evidence, weigh_evidence
from tbi_graph.queues.expansion import paths_from_rows
from tbi_graph.queues.influence import Influence
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.states import UNOBSERVED
from tbi_graph.queues.totals import NO_QUEUE
from tbi_graph.store.connection import Graph
from tbi_graph.threads import meanwhile

_Result = TypeVar("_Result")


class SpillbackSearch(Search):
    """A search by spillback. The items to cover are edges in windows, each worth its hours of delay."""

    @cached_property
    def _before_expansion(self) -> QueueModel:
        return self.study.queue_model(self.options.step_s, self.queue_parameters, self.options.probe_share)

    @cached_property
    def model(self) -> QueueModel:
        """The period's queues. With a graph, they are those that Cypher finds over the links."""
        if self.graph is None:
            return self._before_expansion
        rows = self.graph.read("expand/spillback", period=self.store_period(self.graph))
        return self._before_expansion.with_paths(paths_from_rows(rows))

    @cached_property
    def raw_influence(self) -> Influence:
        """The queue behind each edge in each window."""
        return self.model.influence()

    @cached_property
    def cover(self) -> Cover:
        """The delay behind each edge, of the queues that the evidence supports."""
        return _supported_cover(self.model, self.influence, self.evidence)

    @property
    def item_edge(self) -> Ints:
        """Each jammed edge, once for each window."""
        return np.repeat(self.model.jammed, self.windows)

    @property
    def coverable(self) -> float:
        """The hours of delay in all queues, supported or not."""
        return float(self.model.account.hours(self.model.delay_s[self.evidence.owner != NO_QUEUE].sum()))

    def problem(self) -> tuple[Problem, Ints]:
        """Return the choice. Of edges that add alike, it takes a cause before a member of its queue."""
        problem, forced = super().problem()
        return problem._replace(preferred=self.evidence.heads), forced

    def while_expanding(self, resample: Callable[[Search], _Result]) -> _Result:
        """Resample while Neo4j takes in the period, since the resamples are expanded in this process."""
        _ = self._before_expansion  # before each thread would work it out
        with meanwhile(lambda: self.model):
            return resample(self)

    def resampled(self, day_weights: Ints) -> tuple[Problem, Ints]:
        """Judge, link, expand and weigh afresh."""
        model = self._before_expansion.with_days(day_weights)
        evidence = weigh_evidence(model)
        cover = _supported_cover(model, model.influence().lasting(self.options.tau), evidence)
        problem, forced = build_problem(self.network, cover, self.options)
        return problem._replace(preferred=evidence.heads), forced

    def without_unsupported(self, problem: Problem, forced: Ints) -> tuple[Problem, dict[str, int]]:
        """Return the problem as it is, since the delay of an unsupported queue is already worth nothing."""
        return problem, self.evidence.held_back(problem.k, forced)

    def store_period(self, graph: Graph) -> str:
        """Store the spells and their links."""
        stored = stored_queues(self._before_expansion, self.study.period.start_s)
        return self._store(graph, stored)

    def _why_no_influence(self) -> tuple[str, str]:
        if not len(self.study.traffic_samples.edge):
            return "every vehicle is a vacant cab.", "If they are no cabs, load again with --columns occupied=."
        if len(self.influence.source):
            return (
                "the slow spots in this data are too slight, or too seldom seen, to list. More days may show one.",
                "",
            )
        driven = int(np.count_nonzero(self.study.observations))
        observed = int((self.model.state != UNOBSERVED).any(axis=1).sum())
        if observed < driven / 2 and not self.study.is_feed:
            needed = f"{self.options.min_observations} vehicles within half an hour"
            reason = f"the data is too thin. Of {driven:,} edges driven, {observed:,} had {needed}."
            return reason, "Pool more --days, or lower --min-observations."
        return f"traffic flowed on all {observed:,} observed edges.", "Try other hours, or a lower --congestion-ratio."


def _supported_cover(model: QueueModel, influence: Influence, evidence: Evidence) -> Cover:
    """Return the hours of delay that each edge covers by some lasting influence sets."""
    delay_h = model.account.hours(model.delay_s) * evidence.supported_cells()
    return delay_cover(influence, len(model.network), model.jammed, delay_h)
