"""All that a fleet shows of each junction, and the advice that follows. Each part is worked out on first use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats
from tbi_graph.junctions.cycles import visible_cycles
from tbi_graph.junctions.greens import Green
from tbi_graph.junctions.offsets import Platoon, Shift, find_shift
from tbi_graph.junctions.performance import Performance, measure
from tbi_graph.junctions.signals import Signal, find_signal
from tbi_graph.junctions.splits import Load, Retiming, find_stages, retime, runs_in, unused_time
from tbi_graph.junctions.survey import FEWEST_VEHICLES, NO_EDGE, Passages, Survey
from tbi_graph.matching.halts import LONGEST_TIMED_INTERVAL_S
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.periods import QUARTER_S

FAILING_SHARE = 0.15
"""A movement with this share of split failures is short of green."""
_MOST_UNTIMED_SHARE = 0.15
_FED_SHARE = 0.8


class Neighbour(NamedTuple):
    """The signal from which most of an approach's vehicles come, if it has the same cycle."""

    edge: int
    """The approach there."""
    offset_s: int
    """How long after its green this one's begins."""


@dataclass
class Inspection:
    """The signals, the measures and the advice of a survey. A junction is named by its group of nodes."""

    survey: Survey
    sees_stops: bool
    """Whether the fleet reports often enough for measures of stops, and for advice."""
    _signals: dict[int, Signal | None] = field(default_factory=dict, init=False)
    _performances: dict[int, Performance] = field(default_factory=dict, init=False)
    _retimings: dict[int, Retiming | None] = field(default_factory=dict, init=False)

    def signal(self, group: int) -> Signal | None:
        """Return a junction's signal, if a fixed one shows."""
        if (self.survey.courses.interval_s or np.inf) > LONGEST_TIMED_INTERVAL_S:
            return None
        if group not in self._signals:
            self._signals[group] = find_signal(self.survey, group, self._cycles_s)
        return self._signals[group]

    def signal_ahead(self, edge: int) -> Signal | None:
        """Return the signal of the junction in which an edge ends."""
        return self.signal(int(self.survey.layout.ahead[edge]))

    def green(self, edge: int) -> Green | None:
        """Return the green of an approach's main movement. Sparse fixes show a red, but not where it ends."""
        signal = self.signal_ahead(edge) if self.sees_stops else None
        return signal.greens.get(edge) if signal else None

    def performance(self, edge: int, passages: Passages | None = None) -> Performance:
        """Measure an approach, or some of its vehicles. What needs the signal's timing is of its main plan alone."""
        if passages is None:
            if edge not in self._performances:
                self._performances[edge] = self.performance(edge, self.survey.passages(edge))
            return self._performances[edge]
        found = measure(passages, None, sees_stops=self.sees_stops)
        signal, green = self.signal_ahead(edge), self.green(edge)
        if not (signal and green and self.sees_stops):
            return found
        timed = measure(signal.under_plan(passages), green, sees_stops=True)
        return found._replace(arrivals_on_green=timed.arrivals_on_green, split_failures=timed.split_failures)

    def mean_delay_s(self, edges: list[int]) -> float | None:
        """Return the mean delay on some approaches together. Those with too few vehicles for their own count too."""
        delays_s = np.concatenate([np.empty(0), *(self.survey.passages(edge).counted().delay_s for edge in edges)])
        return round(float(delays_s.mean()), 1) if len(delays_s) >= FEWEST_VEHICLES else None

    def neighbour(self, edge: int) -> Neighbour | None:
        """Return the signal before an approach, if the two keep in step."""
        green = self.green(edge)
        if green is None:
            return None
        origins, counts = np.unique(self.survey.passages(edge).main_movement().came_from, return_counts=True)
        origin = int(origins[counts.argmax()])
        before = self.green(origin) if self._keep_in_step(origin, edge) else None
        return Neighbour(origin, (green.start_s - before.start_s) % green.cycle_s) if before else None

    def served(self, group: int) -> dict[int, Green]:
        """Return the greens of a signal's approaches, or none if a good part of its traffic has no plain green.

        An approach that is too light to be timed is given the time that no other uses, if its vehicles cross then.
        """
        signal, survey = self.signal(group), self.survey
        entries = survey.entries(group)
        greens = {edge: signal.greens[edge] for edge in entries if edge in signal.greens} if signal else {}
        is_timed = survey.vehicles[list(greens)].sum() >= (1 - _MOST_UNTIMED_SHARE) * survey.vehicles[entries].sum()
        if not (signal and greens and is_timed) or any(green.pause_s for green in greens.values()):
            return {}
        spare = unused_time(list(greens.values()))
        for edge in entries:
            crossed_s = signal.under_plan(survey.passages(edge)).crossings.middle_s
            if spare and edge not in greens and 2 * np.count_nonzero(runs_in(spare, crossed_s)) > len(crossed_s):
                greens[edge] = spare
        return greens

    def stages(self, group: int) -> Floats:
        """Return the middles of a signal's stages."""
        greens = list(self.served(group).values())
        return find_stages(greens) if greens else np.empty(0)

    def retiming(self, group: int) -> Retiming | None:
        """Return better greens for a signal, if the evidence is enough and they save enough."""
        if group not in self._retimings:
            self._retimings[group] = self._retime(group) if self.sees_stops else None
        return self._retimings[group]

    def suggested_green_s(self, edge: int) -> int | None:
        """Return an approach's green after its signal's retiming. An inner edge changes with the one that feeds it."""
        green = self.green(edge)
        retiming = self.retiming(int(self.survey.layout.ahead[edge]))
        if not (green and retiming):
            return None
        followed: Green | None = green
        if self.survey.layout.is_inner[edge]:
            feeders, counts = np.unique(self.survey.fed_by(edge), return_counts=True)
            followed = self.green(int(feeders[counts.argmax()])) if counts.max() >= _FED_SHARE * counts.sum() else None
        return green.green_s + retiming.gain_s(followed) if followed else None

    def shift(self, group: int) -> Shift | None:
        """Return a better offset for a signal, with all the others left as they are."""
        if not (self.sees_stops and self.signal(group)):
            return None
        arriving = [platoon for _, platoon in self._platoons(self.survey.entries(group))]
        leaving = [platoon for origin, platoon in self._platoons(self._ahead_of(group)) if origin == group]
        return find_shift(arriving, leaving)

    def shifts(self, groups: Iterable[int]) -> dict[int, Shift]:
        """Return the shifts of some signals, the most useful first, without any whose neighbour already moves."""
        found = {group: shift for group in groups if (shift := self.shift(group))}
        chosen: dict[int, Shift] = {}
        for group in sorted(found, key=lambda own: -found[own].saved_s):
            if not any(self._feeds(group, other) or self._feeds(other, group) for other in chosen):
                chosen[group] = found[group]
        return chosen

    @unlocked_property
    def _cycles_s(self) -> Floats:
        courses = self.survey.courses
        return visible_cycles(courses.traversals.day[courses.sightings.row], courses.sightings.time_s)

    def _retime(self, group: int) -> Retiming | None:
        signal = self.signal(group)
        stage_s = self.stages(group)
        if signal is None or len(stage_s) < 2:
            return None
        streams = []
        for edge, green in self.served(group).items():
            passages = signal.under_plan(self.survey.passages(edge).counted())
            movements = passages.by_exit(FEWEST_VEHICLES) or [passages]
            streams += [(own, signal.green_of(own) or green) for own in movements if len(own.row)]
        stage_s = stage_s[np.any([runs_in(green, stage_s) for _, green in streams], axis=0)] if streams else stage_s[:0]
        if len(stage_s) < 2:
            return None
        halves = [
            [Load.of(half, green) for own, green in streams if len((half := self._half(own, side)).row)]
            for side in (0, 1)
        ]
        return retime(stage_s, [Load.of(own, green) for own, green in streams], halves)

    def _half(self, passages: Passages, side: int) -> Passages:
        """Return the vehicles of alternate days, so that no advice rests on one, or else of alternate quarters."""
        has_days = self.survey.courses.traversals.day[-1] > 0
        return passages.take((passages.day if has_days else passages.crossings.middle_s // QUARTER_S) % 2 == side)

    def _ahead_of(self, group: int) -> list[int]:
        """Return the approaches at which a junction's vehicles next meet the front of a queue."""
        return sorted({int(own) for edge in self.survey.entries(group) for own in self.survey.next_fronts(edge)})

    def _feeds(self, group: int, other: int) -> bool:
        return other in self.survey.layout.ahead[self._ahead_of(group)]

    def _keep_in_step(self, origin: int, edge: int) -> bool:
        """Say whether two approaches have different signals, with the same cycle at the same time."""
        ahead = self.survey.layout.ahead
        if origin == NO_EDGE or ahead[origin] == ahead[edge]:
            return False
        before, own = self.signal_ahead(origin), self.signal_ahead(edge)
        if not (before and own):
            return False
        overlap = min(before.plan.end_s, own.plan.end_s) > max(before.plan.start_s, own.plan.start_s)
        return overlap and before.plan.cycle_s == own.plan.cycle_s

    def _platoons(self, edges: Iterable[int]) -> Iterator[tuple[int, Platoon]]:
        """Yield the platoons that reach some approaches, each after its origin. An overflowing queue has none."""
        for edge in edges:
            signal, green = self.signal_ahead(edge), self.green(edge)
            if not (signal and green) or green.pause_s or (self.performance(edge).split_failures or 0) >= FAILING_SHARE:
                continue
            own = signal.under_plan(self.survey.passages(edge).counted())
            for origin in np.unique(own.came_from).tolist():
                if self._keep_in_step(origin, edge):
                    yield int(self.survey.layout.ahead[origin]), Platoon(own.due_s[own.came_from == origin], green)
