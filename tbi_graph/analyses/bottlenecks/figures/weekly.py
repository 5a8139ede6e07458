"""One list of causes from the queues of several parts of the day."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tbi_graph.analyses.bottlenecks.fields import CauseRow
from tbi_graph.analyses.bottlenecks.figures.bad_day import BadDay, bad_day
from tbi_graph.network.model import Network
from tbi_graph.runs.wording.places import place_of

_SAME_PLACE_M = 100
"""A thin fleet may put the head of one queue a short way further on at another time of day."""


class QueueCost(NamedTuple):
    """What one queue costs, in hours a day or a week."""

    head: int
    members: list[int]
    delay_h: float
    saved_h: float
    observations: int
    share_by_date: Mapping[str, float]
    """The share of its delay that fell on each day."""

    def times(self, days: int) -> "QueueCost":
        """Return the cost of so many days."""
        return self._replace(delay_h=days * self.delay_h, saved_h=days * self.saved_h)


def overall_causes(
    network: Network, weekly: Mapping[str, list[QueueCost]], k: int, value_of_time: float | None = None
) -> list[CauseRow]:
    """Return the k causes with most delay. `weekly` has a week's costs of the queues in each part, by its name.

    Queues of different parts have one cause if they have the same head, or if one's head lies in the other, near its
    head. The cause is named after its costliest queue.
    """
    causes: list[dict[str, QueueCost]] = []
    holding: dict[int, list[int]] = defaultdict(list)
    with_head: dict[int, list[int]] = defaultdict(list)
    every_queue = [(part, cost) for part, costs in weekly.items() for cost in costs]
    for part, cost in sorted(every_queue, key=lambda pair: -pair[1].delay_h):
        touching = [*with_head[cost.head], *holding[cost.head]]
        touching += [number for edge in cost.members for number in with_head[edge]]
        same = (own for own in touching if part not in causes[own] and _are_near(network, cost, _worst(causes[own])))
        number = next(same, len(causes))
        if number == len(causes):
            causes.append({})
            with_head[cost.head].append(number)
            for edge in cost.members:
                holding[edge].append(number)
        causes[number][part] = cost

    causes.sort(key=lambda cause: -sum(cost.delay_h for cost in cause.values()))
    return [_row(network, rank, cause, list(weekly), value_of_time) for rank, cause in enumerate(causes[:k], 1)]


def _worst(cause: dict[str, QueueCost]) -> QueueCost:
    return next(iter(cause.values()))


def _are_near(network: Network, one: QueueCost, other: QueueCost) -> bool:
    return bool(abs(network.end_place[one.head] - network.end_place[other.head]) <= _SAME_PLACE_M)


def _bad_day_of(costs: Iterable[QueueCost]) -> BadDay | None:
    """Return the day that accounts for much of some queues' weekly delay, if one does."""
    delay_by_date: dict[str, float] = defaultdict(float)
    for cost in costs:
        for date, share in cost.share_by_date.items():
            delay_by_date[date] += share * cost.delay_h
    return bad_day(delay_by_date)


def _row(
    network: Network, rank: int, cause: dict[str, QueueCost], parts_in_order: list[str], value_of_time: float | None
) -> CauseRow:
    parts = [part for part in parts_in_order if part in cause]
    members = sorted({edge for cost in cause.values() for edge in cost.members})
    delay_h = sum(cost.delay_h for cost in cause.values())
    one_day = _bad_day_of(cause.values())
    return {
        "rank": rank,
        **place_of(network, _worst(cause).head),
        "delay_h_per_week": round(delay_h, 3),
        "delay_cost_per_week": None if value_of_time is None else round(delay_h * value_of_time, 2),
        "hours_saved_per_week": round(sum(cost.saved_h for cost in cause.values()), 3),
        "observations": sum(cost.observations for cost in cause.values()),
        "bad_day": one_day.date if one_day else None,
        "bad_day_share": one_day.share if one_day else None,
        "worst_part": next(iter(cause)),
        "parts": parts,
        "heads": [network.edge_id[cause[part].head] for part in parts],
        "influenced": network.edge_id[members].tolist(),
    }
