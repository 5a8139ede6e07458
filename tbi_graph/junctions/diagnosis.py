"""Say in a sentence why an approach loses time, with the evidence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tbi_graph.junctions.greens import HELD_S, Green
from tbi_graph.junctions.inspection import FAILING_SHARE, Inspection
from tbi_graph.junctions.performance import BLOCKED_SHARE, Performance
from tbi_graph.junctions.splits import runs_in
from tbi_graph.junctions.survey import FEWEST_VEHICLES
from tbi_graph.network.model import STRAIGHT_ON_DEGREES, U_TURN_DEGREES
from tbi_graph.threads import unlocked_property
from tbi_graph.traffic.delay import Z_95

Cause = Literal[
    "blocked",
    "turn_overflows",
    "too_little_green",
    "over_capacity",
    "overflows",
    "poor_progression",
    "red",
    "merge",
    "give_way",
    "no_cycle",
    "slight",
    "unknown",
]
_CLEARING_SHARE = 0.05
"""A movement with fewer split failures clears its queue."""
_POOR_PROGRESSION_RATIO = 1.3
"""Of the wait at red, to that of vehicles that come at random."""
_MOST_SHARE = 0.5
_LEAST_TURN_SHARE = 0.25
"""Of its approach's delay."""
_FEWEST_TO_RULE_OUT = 100
"""With fewer vehicles, a fixed signal often shows no cycle."""


class Diagnosis(NamedTuple):
    """The kind of fault, and a sentence."""

    cause: Cause
    text: str


class QueueAhead(NamedTuple):
    """The queue that starts beyond an approach's junction, and holds most of its delay among those that do."""

    share: float
    """Of the approach's delay."""
    name: str
    """That of its head."""


def blocked_by(ahead: QueueAhead | None, road: str) -> Diagnosis | None:
    """Return what the queue model alone can say of an approach."""
    if ahead is None or ahead.share < _MOST_SHARE:
        return None
    text = f"Blocked from downstream: {ahead.share:.0%} of the delay on {road} is in the queue from {ahead.name}."
    return Diagnosis("blocked", text)


def _seconds(green: Green) -> str:
    return f"{'at least ' if green.is_least else ''}{green.green_s} s"


@dataclass
class Case:
    """One approach under examination. Each of its tests returns a diagnosis if it applies."""

    inspection: Inspection
    edge: int
    ahead: QueueAhead | None
    name_of: Callable[[int], str]
    """Returns what to call an approach."""

    def diagnose(self) -> Diagnosis:
        """Return the first diagnosis that applies."""
        if self._own.delay_s is None:
            return Diagnosis("unknown", f"Too few vehicles to say why: {self._own.vehicles} on {self._road}.")
        if self._own.delay_s < HELD_S:
            return Diagnosis("slight", f"Little delay: {self._losing}.")
        if not self.inspection.signal_ahead(self.edge):
            return self._blocked() or self._without_cycle()
        return self._blocked() or self._turn_overflows() or self._overflows() or self._poor_progression() or self._red()

    @unlocked_property
    def _own(self) -> Performance:
        return self.inspection.performance(self.edge)

    @property
    def _road(self) -> str:
        return self.name_of(self.edge)

    @property
    def _losing(self) -> str:
        return f"{self._road} loses {self._own.delay_s:.0f} s a vehicle"

    @property
    def _group(self) -> int:
        return int(self.inspection.survey.layout.ahead[self.edge])

    @property
    def _others(self) -> list[int]:
        return [edge for edge in self.inspection.survey.entries(self._group) if edge != self.edge]

    def _blocked(self) -> Diagnosis | None:
        own = self._own
        has_front = self.inspection.survey.has_front[self.edge]
        clears = own.split_failures is not None and own.split_failures < FAILING_SHARE
        if (own.blocked or 0) < BLOCKED_SHARE or (has_front and clears):
            return None if has_front else blocked_by(self.ahead, self._road)
        source = f", in the queue from {self.ahead.name}" if blocked_by(self.ahead, "") and self.ahead else ""
        text = f"Blocked from downstream: {self._losing}, and {own.blocked:.0%} stand again just beyond{source}."
        return Diagnosis("blocked", text)

    def _turn_overflows(self) -> Diagnosis | None:
        passages = self.inspection.survey.passages(self.edge)
        for turn in passages.take(passages.movement != "through").by_exit(2 * FEWEST_VEHICLES):
            own = self.inspection.performance(self.edge, turn)
            rest = self.inspection.performance(self.edge, passages.take(passages.exit_edge != turn.exit_edge[0]))
            if own.split_failures is None or rest.split_failures is None:
                continue
            matters = np.nansum(turn.delay_s) >= _LEAST_TURN_SHARE * np.nansum(passages.delay_s)
            if matters and own.split_failures >= max(FAILING_SHARE, 2 * rest.split_failures):
                text = (
                    f"The {turn.movement[0].replace('u-turn', 'U')} turn from {self._road} overflows: "
                    f"{own.split_failures:.0%} wait through a whole green, and lose {own.delay_s:.0f} s against "
                    f"{rest.delay_s:.0f} s for the rest."
                )
                return Diagnosis("turn_overflows", text)
        return None

    def _overflows(self) -> Diagnosis | None:
        green = self.inspection.green(self.edge)
        failures = self._own.split_failures
        if green is None or failures is None or failures < FAILING_SHARE:
            return None
        evidence = f"{failures:.0%} of {self._road} wait through a whole green of {_seconds(green)}"
        rivals = self._worst_of_other_stages(green)
        gains = (self.inspection.suggested_green_s(self.edge) or 0) > green.green_s
        if gains and (spare := [edge for edge, share in rivals.items() if share < _CLEARING_SHARE]):
            return Diagnosis(
                "too_little_green", f"Too little green: {evidence}, while {self.name_of(spare[0])} clears."
            )
        if rivals and min(rivals.values()) >= _CLEARING_SHARE:
            others = " and ".join(f"{share:.0%} of {self.name_of(edge)}" for edge, share in rivals.items())
            return Diagnosis("over_capacity", f"Over capacity on all sides: {evidence}, as do {others}.")
        return Diagnosis("overflows", f"Its queue does not clear: {evidence}. No spare green can be shown.")

    def _worst_of_other_stages(self, green: Green) -> dict[int, float]:
        """Return, for each stage in which it has red, the approach with most split failures, and their share."""
        inspection = self.inspection
        stage_s = inspection.stages(self._group)
        greens = inspection.served(self._group)
        timed = [(inspection.performance(edge).split_failures or 0, edge, greens.get(edge)) for edge in self._others]
        worst = {}
        for middle_s in stage_s[~runs_in(green, stage_s)]:
            if served := [(share, edge) for share, edge, own in timed if own and runs_in(own, middle_s)]:
                share, edge = max(served)
                worst[edge] = share
        return worst

    def _poor_progression(self) -> Diagnosis | None:
        inspection = self.inspection
        green, neighbour = inspection.green(self.edge), inspection.neighbour(self.edge)
        signal = inspection.signal_ahead(self.edge)
        if not (signal and green and neighbour) or self._own.arrivals_on_green is None or green.pause_s:
            return None
        wait_s = green.wait_s(signal.under_plan(inspection.survey.passages(self.edge).counted()).due_s)
        at_random_s = (green.cycle_s - green.span_s - green.unused_s / 2) ** 2 / (2 * green.cycle_s)
        if wait_s.mean() - Z_95 * wait_s.std() / np.sqrt(len(wait_s)) < _POOR_PROGRESSION_RATIO * at_random_s:
            return None
        text = (
            f"Poor progression: platoons from the signal before reach {self._road} at red. They wait "
            f"{wait_s.mean():.0f} s for green, where random arrivals would wait {at_random_s:.0f} s."
        )
        return Diagnosis("poor_progression", text)

    def _red(self) -> Diagnosis:
        green, failures = self.inspection.green(self.edge), self._own.split_failures
        if green is None or failures is None:
            return Diagnosis("unknown", f"It has a fixed signal, and {self._losing}. The fixes do not show why.")
        text = (
            f"Waits at red: {self._losing}, with {_seconds(green)} of green in {green.cycle_s} s, "
            f"and {failures:.0%} wait through a whole green."
        )
        return Diagnosis("red", text)

    def _without_cycle(self) -> Diagnosis:
        survey = self.inspection.survey
        if not (survey.has_front[self.edge] and self.inspection.sees_stops):
            return Diagnosis("unknown", f"The fixes do not show why {self._losing}.")
        bearing = survey.courses.network.end_bearing
        for other in self._others:
            apart_degrees = abs((bearing[self.edge] - bearing[other] + 180) % 360 - 180)
            is_busier = survey.vehicles[other] >= survey.vehicles[self.edge]
            is_free = not survey.has_front[other] and (self.inspection.performance(other).delay_s or 0) < HELD_S
            if is_busier and is_free and apart_degrees < U_TURN_DEGREES:
                evidence = f"{self._losing} while the busier {self.name_of(other)} runs freely"
                if apart_degrees <= STRAIGHT_ON_DEGREES:
                    return Diagnosis("merge", f"Probably a merge: {evidence}.")
                return Diagnosis("give_way", f"Probably a give-way: {evidence}.")
        if self._own.vehicles < _FEWEST_TO_RULE_OUT:
            text = f"Queues start here, and {self._losing}. {self._own.vehicles} vehicles are too few to say why."
            return Diagnosis("unknown", text)
        text = f"No fixed cycle shows, yet {self._losing}. Look for a narrowing, a stop or an actuated signal."
        return Diagnosis("no_cycle", text)
