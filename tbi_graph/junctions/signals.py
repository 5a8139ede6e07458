"""Say whether a junction has a signal with a fixed cycle, and what its timing is.

A rhythm alone is no signal: platoons from a signal before and queues from one ahead both lend theirs.
So queues must also start at this very junction, and wait through a red in which nobody crosses.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats
from tbi_graph.junctions.cycles import Plan, find_plans
from tbi_graph.junctions.greens import HELD_S, SHORT_RED_SHARE, Green, find_green
from tbi_graph.junctions.survey import FEWEST_VEHICLES, Passages, Survey

_FEWEST_WAITING = 5
_LEAST_WAITING_SHARE = 0.1


class Signal(NamedTuple):
    """A junction's timing."""

    plans: list[Plan]
    plan: Plan
    """The one under which most vehicles crossed."""
    greens: dict[int, Green]
    """Under that plan, those of the edges whose main movement shows one."""

    def under_plan(self, passages: Passages) -> Passages:
        """Return those of some vehicles that were seen to cross under the main plan."""
        return passages.timed(self.plan.start_s, self.plan.end_s)

    def green_of(self, movement: Passages) -> Green | None:
        """Return the green that some vehicles show under the main plan."""
        return _green_of(movement, self.plan)


def find_signal(survey: Survey, group: int, cycles_s: Floats) -> Signal | None:
    """Return the signal of a group of nodes, or None if no fixed one shows. `cycles_s` are those to try."""
    held = [survey.passages(edge).timed() for edge in survey.entries(group) if survey.has_front[edge]]
    # Those that had to wait go by this signal's clock. The others keep that of the signal before.
    released = [own.take(own.delay_s >= HELD_S) for own in held]
    series = [part.crossings for own in released for part in own.by_exit(FEWEST_VEHICLES) or [own] if len(part.row)]
    if not series:
        return None
    streams = [*held, *(own.main_movement() for own in held)]
    rhythms = find_plans(series, survey.duration_s, cycles_s)
    plans = [plan for plan in rhythms if any(_waits_through_red(own, plan) for own in streams)]
    if not plans:
        return None
    crossed = [sum(len(own.timed(plan.start_s, plan.end_s).row) for own in held) for plan in plans]
    main = plans[np.argmax(crossed)]
    edges = [edge for edge in survey.layout.edges_into(group).tolist() if survey.vehicles[edge] >= FEWEST_VEHICLES]
    greens = {edge: _green_of(survey.passages(edge).main_movement(), main) for edge in edges}
    return Signal(plans, main, {edge: green for edge, green in greens.items() if green})


def _waits_through_red(passages: Passages, plan: Plan) -> bool:
    """Say whether some vehicles show a long red, and enough of them come early in it. Between platoons nobody comes."""
    green = _green_of(passages, plan)
    if green is None or green.span_s > (1 - SHORT_RED_SHARE) * plan.cycle_s:
        return False
    own = passages.timed(plan.start_s, plan.end_s)
    waited = np.count_nonzero(green.wait_s(own.due_s) >= (green.cycle_s - green.span_s) / 2)
    return bool(waited >= max(_FEWEST_WAITING, _LEAST_WAITING_SHARE * len(own.row)))


def _green_of(passages: Passages, plan: Plan) -> Green | None:
    own = passages.timed(plan.start_s, plan.end_s)
    return find_green(own.crossings, own.due_s[own.delay_s >= HELD_S], plan.cycle_s)
