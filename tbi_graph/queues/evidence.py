"""Which queues the evidence supports. Some edge is always the tenth slowest, even on empty roads."""

from collections import Counter
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints, ranges, ratio
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.totals import NO_QUEUE, QueueTotals
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE, Z_95
from tbi_graph.traffic.feeds.detectors import contradicting_twins
from tbi_graph.traffic.feeds.gaps import fewest_days

FEWEST_HELD_UP = 5
"""With fewer vehicles, the low end of an interval is next to nothing. This only chooses the words for that."""


class Reason(StrEnum):
    """Why a queue is held back."""

    FEW_VEHICLES = f"held up fewer than {FEWEST_HELD_UP} vehicles"
    ONE_DAY = "showed on one day alone"
    SLIGHT = "cost next to no time"
    SPILT = "held up few vehicles beside far worse queues"
    TERMINAL = "lay within a terminal"
    FEW_DAYS = "had readings on too few of the days"
    CONTRADICTED = "began at a detector whose twin contradicts it"


class Evidence(NamedTuple):
    """Every edge that has a cause on it, the worst first, and what speaks against each."""

    heads: Ints
    reasons: list[Reason | None]
    owner: Ints
    """The position among `heads` of the queue that holds each jammed edge (rows) in each window, or `NO_QUEUE`."""

    @property
    def is_supported(self) -> Bools:
        """For each head, whether its queue may be listed."""
        return np.array([reason is None for reason in self.reasons], np.bool_)

    def supported_heads(self) -> Ints:
        """Return the heads whose queues may be listed."""
        return self.heads[self.is_supported]

    def supported_cells(self) -> Bools:
        """Mark the cells of those queues, by jammed edge and window."""
        return np.asarray(np.append(self.is_supported, False).take(self.owner))

    def why_held_back(self, edge: int) -> Reason | None:
        """Say what is wrong with an edge's queue, if it is a head that is held back."""
        return dict(zip(self.heads.tolist(), self.reasons, strict=True)).get(edge)

    def held_back(self, k: int, included: Ints) -> dict[str, int]:
        """Count the queues that would have been among the first k, and were not `included`, by the reason why."""
        first = zip(self.heads[:k], self.reasons, strict=False)
        return dict(Counter(reason.value for head, reason in first if reason and head not in included).most_common())


class _QueuedCells(NamedTuple):
    """The cells that some queue owns: where each is in the flattened table of owners, its edge, and that queue."""

    cell: Ints
    edge: Ints
    queue: Ints

    @classmethod
    def of(cls, model: QueueModel, owner: Ints) -> "_QueuedCells":
        cell = np.flatnonzero(owner != NO_QUEUE)
        return cls(cell, model.jammed[cell // owner.shape[1]], owner.take(cell))


def weigh_evidence(model: QueueModel) -> Evidence:
    """Share all delay in queues out among their causes, and judge each by its own share."""
    heads, owner = model.by_cause()
    totals = model.totals(owner, len(heads))
    delay_s = totals.lost_s @ model.day_weights
    queued = _QueuedCells.of(model, owner)

    reasons = np.full(len(heads), None)
    for reason, fails in reversed(_faults(model, heads, totals, queued).items()):  # so that the first of them stands
        reasons[fails] = reason

    worst_first = np.argsort(-delay_s, kind="stable")
    ranked_owner = np.full_like(owner, NO_QUEUE)
    np.put(ranked_owner, queued.cell, np.argsort(worst_first)[queued.queue])
    return Evidence(heads[worst_first], reasons[worst_first].tolist(), ranked_owner)


def _faults(model: QueueModel, heads: Ints, totals: QueueTotals, queued: _QueuedCells) -> dict[Reason, Bools]:
    """Mark the queues to which each reason applies, with the reasons in order of precedence."""
    parameters = model.parameters
    delay_s = totals.lost_s @ model.day_weights
    terminal_cell_s = model.delay_s.take(queued.cell) * model.at_terminal[queued.edge]
    in_terminal_s = np.bincount(queued.queue, terminal_cell_s, len(heads))
    worst_before_s = np.zeros(len(heads))
    np.maximum.at(worst_before_s, queued.queue, _worst_delay_before(model, heads, delay_s)[queued.edge])

    is_minor = delay_s < parameters.minor_share * delay_s.max(initial=0)
    least_s = np.where(is_minor, parameters.minor_loss_s, parameters.least_loss_s)
    vehicles, loss_s, recurring_loss_s = _losses(model, totals)
    low_share = (1 - Z_95 * ratio(np.ones(len(heads)), np.sqrt(vehicles), np.inf)).clip(0)
    is_too_low = low_share * recurring_loss_s < least_s
    days_read = (totals.sample_extra_s != 0) @ model.day_weights
    return {
        Reason.CONTRADICTED: np.isin(heads, contradicting_twins(model.network, model.account)),
        Reason.FEW_VEHICLES: is_too_low & (vehicles < FEWEST_HELD_UP),
        Reason.SLIGHT: is_too_low & (low_share * loss_s < least_s),
        Reason.ONE_DAY: is_too_low,
        Reason.SPILT: delay_s < parameters.minor_share * worst_before_s,
        Reason.TERMINAL: in_terminal_s > parameters.most_terminal_share * delay_s,
        Reason.FEW_DAYS: (days_read < fewest_days(model.account.day_shares)) & model.account.is_of_readings,
    }


def _losses(model: QueueModel, totals: QueueTotals) -> tuple[Floats, Floats, Floats]:
    """Return the vehicles that each queue held up, what each lost beyond the quiet time, and that on all days but one.

    The day that is left out is the worst, if there are enough days to tell what recurs.
    """
    counted = model.day_weights > 0  # a day that is drawn twice brings no new vehicles
    held_up = totals.held_up[:, counted]
    extra_s = totals.sample_extra_s[:, counted]
    loss_s = recurring_loss_s = ratio(extra_s.sum(axis=1), held_up.sum(axis=1))
    if round(model.account.day_shares.sum()) >= FEWEST_DAYS_TO_COMPARE:
        is_other_day = np.arange(extra_s.shape[1]) != extra_s.argmax(axis=1, keepdims=True)
        recurring_loss_s = ratio((extra_s * is_other_day).sum(axis=1), (held_up * is_other_day).sum(axis=1))
    return held_up.sum(axis=1) * model.account.vehicles_a_sample, loss_s, recurring_loss_s


def _worst_delay_before(model: QueueModel, heads: Ints, delay_s: Floats) -> Floats:
    """Return, for each edge, the most delay of any head that leads straight into it."""
    turns = model.turns
    ways = np.diff(turns.start)[heads]
    by_edge = np.zeros(len(model.network))
    np.maximum.at(by_edge, turns.target[ranges(turns.start[heads], ways)], np.repeat(delay_s, ways))
    return by_edge
