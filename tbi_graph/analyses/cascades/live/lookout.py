"""Look for cascades in the half hour before a moment, against the days before its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.cascades import clustering
from tbi_graph.analyses.cascades.delays import PAUSE_MIN
from tbi_graph.analyses.cascades.events import Cascade, TargetDay
from tbi_graph.analyses.cascades.graph import connections
from tbi_graph.analyses.cascades.history import days_like, norms_of
from tbi_graph.analyses.cascades.live.recent import Known, Recent, RecentFeed, RecentFleet
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.cascades.pruning import worth_clustering
from tbi_graph.analyses.cascades.search import FEWEST_IN_HISTORY, options_for, queue_parameters
from tbi_graph.analyses.cascades.segments import congested_segments
from tbi_graph.arrays import Ints
from tbi_graph.queues.model import QueueModel
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.study import Study
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.delay import DelayAccount
from tbi_graph.traffic.fleets.overtaking import without_overtaken
from tbi_graph.traffic.periods import Period, Scope

HISTORY_DAYS = 49
"""What is normal is learnt from so many days, so that a longer history costs nothing."""
LOOK_BACK_MIN = 30
_FEWEST_INTERVALS = 3


class Sighting(NamedTuple):
    """A queue that stands at some moment, and is slower than usual."""

    head: int
    edges: Ints
    start_min: int
    end_min: int
    queue_m: float
    growth_m_per_min: float
    times_usual: float
    samples: int
    is_unusual: bool
    """Whether it is large and rare enough to be a cascade."""


@dataclass
class Lookout:
    """Knows what is normal on one date. `keywords` are the options of `find_cascades`."""

    state: WorkspaceState
    date: str
    holidays: tuple[str, ...]
    keywords: Mapping[str, object]

    def __post_init__(self) -> None:
        self._past = self.state.before(self.date, HISTORY_DAYS)
        type_name, alike = days_like(self._past, self.date, self.holidays)
        self.history = [other for other in alike if other != self.date]
        self.study = Study(self._past, Scope(holidays=self.holidays))
        self.options, _ = options_for(self.study, self.keywords)
        self._norms = norms_of(self._past, type_name, self.history)
        self._parameters = queue_parameters(self.study)
        self._turns = Study(self._past, Scope()).source.turns(self._parameters)
        self._other_days_in = cache(self._count_other_days)
        reader = RecentFeed if self.study.is_feed else RecentFleet
        self._recent: Recent = reader(self._past, self.date, self.options.path_edges)

    @property
    def step_min(self) -> int:
        """The time between two moments at which there can be news."""
        return max((self.study.interval_s or 60) // 60, 1)

    def look(self, state: WorkspaceState, now_min: int) -> list[Sighting] | None:
        """Return the queues that stand at a minute of the day, or None if nothing has been measured lately."""
        first_min = max(now_min - max(LOOK_BACK_MIN, _FEWEST_INTERVALS * self.step_min), 0)
        known = self._recent.between(state, first_min, now_min)
        lately_min = now_min - max(PAUSE_MIN, self.step_min)
        if known is None or not (known.samples.end_s > 60 * lately_min).any():
            return None
        day = self._target(known, first_min, now_min)
        groups = clustering.by_connection(connections(day.segments))
        if groups and day.has_trips:
            groups = worth_clustering(groups, day, self.options)
        found = day.candidates(groups)
        trusted, _ = day.by_trust(found)
        unusual, _ = day.unusual(trusted, self.options)
        unusual = [own for own in unusual if day.other_days_in(own.start_min, own.end_min) >= FEWEST_IN_HISTORY]
        return [
            self._sighting(day, cascade, now_min, is_unusual=is_unusual)
            for cascades, is_unusual in ((unusual, True), (found, False))
            for cascade in cascades
            if cascade.end_min > lately_min
        ]

    def _target(self, known: Known, first_min: int, now_min: int) -> TargetDay:
        study, network = self.study, self._past.network
        has_trips = not study.is_feed
        today = observe(network, known.samples, study.interval_s)
        minutes = range(first_min, now_min)
        segments = congested_segments(known.paths, today, self._norms, minutes, self.options, has_trips=has_trips)

        samples = without_overtaken(known.samples, study.baseline) if has_trips else known.samples
        samples = samples._replace(start_s=samples.start_s - 60 * first_min, end_s=samples.end_s - 60 * first_min)
        windows = Windows.of(60 * len(minutes), study.interval_s or 60, self._parameters.memory_s)
        cells = make_cells(samples, study.baseline, self._parameters.slow_pace(study.baseline), windows)
        model = QueueModel(
            network=network,
            account=DelayAccount(cells, study.baseline, np.ones(1), None, study.interval_s),
            day_weights=np.ones(1, np.int64),
            turns=self._turns,
            extent_m=network.length_m,
            at_terminal=np.zeros(len(network), np.bool_),
            parameters=self._parameters,
        )
        onward = network.onward if has_trips else Feed.of(self._past).onward
        return TargetDay(
            network, today, segments, self._norms, self._other_days_in, model, onward, has_trips, first_min
        )

    def _sighting(self, day: TargetDay, cascade: Cascade, now_min: int, *, is_unusual: bool) -> Sighting:
        span_min = max(PAUSE_MIN, self.step_min)
        then_min = max(now_min - 2 * span_min, cascade.start_min)
        now_m, then_m = (day.length_m(cascade, end - span_min, end) for end in (now_min, then_min))
        return Sighting(
            head=cascade.head,
            edges=cascade.edges,
            start_min=cascade.start_min,
            end_min=min(cascade.end_min, now_min),
            queue_m=now_m,
            growth_m_per_min=(now_m - then_m) / max(now_min - then_min, 1),
            times_usual=cascade.times_usual,
            samples=cascade.vehicles if day.has_trips else len(cascade.rows),
            is_unusual=is_unusual,
        )

    def _count_other_days(self, start_min: int, end_min: int) -> float:
        span = Period(
            tuple(self.history), start_min * 60, max(end_min, start_min + 1) * 60, self._past.manifest.timezone
        )
        return float(self._past.coverage().shares(span).sum())
