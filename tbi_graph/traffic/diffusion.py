"""Volumes, turning shares, residuals and travel times: the numbers on the line graph."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, ratio, starts_of
from tbi_graph.network.model import Network, Turns
from tbi_graph.traffic.traversals import Traversals

ALL_DATA_WINDOW_S = 20
"""The window for which each day's residuals are tallied as it is stored."""
_SHORTEST_TRAVEL_S = 0.5


@dataclass(frozen=True)
class Tally:
    """Counts for each edge and each turn. They add up over days."""

    edges: Floats
    """One row an edge, with the columns below."""
    moves: Ints

    @classmethod
    def empty(cls, network: Network) -> Self:
        """No traffic."""
        return cls(np.zeros((len(network), 6)), np.zeros(len(network.turns.target), np.int64))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.edges + other.edges, self.moves + other.moves)


_PASSAGES, _DEPARTURES, _SECONDS, _METRES, _PRESENT, _STAYED = range(6)


class DiffusionModel(NamedTuple):
    """The diffusion model of one period. Links are the turns that were driven, sorted by source."""

    vehicles: Ints
    volume: Floats
    """Vehicles an hour: the paper's f⁰(e)."""
    residual: Floats
    """The share of the vehicles on an edge that are still on it a window later: r(e)."""
    travel_s: Floats
    link_start: Ints
    link_source: Ints
    link_target: Ints
    link_vehicles: Ints
    probability: Floats
    """Moves over the link, as a share of all departures from its source: p(e, e')."""


def tally(
    network: Network, traversals: Traversals, start_s: float, end_s: float, window_s: float, times: Ints | None = None
) -> Tally:
    """Count the traffic between two times. `times` says how often to count each day."""
    counts, weight = Tally.empty(network), np.ones_like(traversals.day) if times is None else times[traversals.day]
    bounds = float(start_s), float(end_s), float(window_s)
    _count(
        network.turns, traversals, traversals.next_edge(), weight.astype(np.int32), bounds, counts.edges, counts.moves
    )
    return counts


def tally_columns(counts: Tally) -> tuple[Floats, Floats, Floats]:
    """Each edge's departures, and the seconds spent and metres driven on it."""
    return counts.edges[:, _DEPARTURES], counts.edges[:, _SECONDS], counts.edges[:, _METRES]


def diffusion_model(network: Network, counts: Tally, hours: float, window_s: float) -> DiffusionModel:
    """Turn the counts of `hours` of traffic into rates."""
    passages, departures, seconds, metres, present, stayed = counts.edges.T
    pace_s_m = np.where(metres > 0, ratio(seconds, metres), 1 / network.nominal_speed_ms)
    travel_s = np.maximum(pace_s_m * network.length_m, _SHORTEST_TRAVEL_S)
    # If no vehicle was on an edge as a window opened, its travel time implies the residual.
    residual = np.where(present > 0, ratio(stayed, present), np.maximum(1 - window_s / travel_s, 0))
    driven = np.flatnonzero(counts.moves)
    source, moves = network.turns.source[driven], counts.moves[driven]
    return DiffusionModel(
        vehicles=passages.astype(np.int64),
        volume=passages / hours,
        residual=residual,
        travel_s=travel_s,
        link_start=starts_of(source, len(network)),
        link_source=source,
        link_target=network.turns.target[driven],
        link_vehicles=moves,
        probability=moves / departures[source],
    )


@inner_kernel
def _count(
    turns: Turns,
    traversals: Traversals,
    next_edge: Ints,
    weight: Ints,
    bounds: tuple[float, float, float],
    edges: Floats,
    moves: Ints,
) -> None:
    start_s, end_s, window_s = bounds
    for row, edge in enumerate(traversals.edge):
        enter_s, leave_s, times = traversals.enter_s[row], traversals.leave_s[row], weight[row]
        if leave_s < start_s or enter_s >= end_s:
            continue
        edges[edge, _PASSAGES] += times
        edges[edge, _SECONDS] += times * (leave_s - enter_s)
        edges[edge, _METRES] += times * traversals.driven_m[row]
        first_opening = np.ceil((max(enter_s, start_s) - start_s) / window_s)
        for column, until_s in ((_PRESENT, leave_s), (_STAYED, leave_s - window_s)):
            edges[edge, column] += times * max(np.ceil((min(until_s, end_s) - start_s) / window_s) - first_opening, 0)
        if leave_s < end_s:
            edges[edge, _DEPARTURES] += times
            for turn in range(turns.start[edge], turns.start[edge + 1]):
                moves[turn] += times * (turns.target[turn] == next_edge[row])
