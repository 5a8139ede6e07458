"""Volumes, turning shares, residuals and travel times: the numbers on the line graph."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel, ratio, starts_of
from tbi_graph.network.model import Network, Turns
from tbi_graph.traffic.fleets.traversals import Traversals

ALL_DATA_WINDOW_S = 20
"""The window for which each day's residuals are tallied as it is stored."""
_SHORTEST_TRAVEL_S = 0.5

# The columns of `Tally.edges`. Their order is part of the stored format.
_TRAVERSALS = 0
_DEPARTURES = 1  # traversals that ended within the period
_SECONDS = 2
_METRES = 3
_PRESENT = 4  # vehicles on the edge as a window opened, summed over the windows
_STAYED = 5  # those of them that were still on it as the window closed
_COLUMN_COUNT = 6


@dataclass(frozen=True)
class Tally:
    """Counts for each edge and each turn. They add up over days."""

    edges: Floats
    """One row for each edge, with the columns above."""
    moves: Ints
    """The vehicles that took each of the network's turns."""

    @classmethod
    def empty(cls, network: Network) -> Self:
        """Return the tally of no traffic."""
        edges = np.zeros((len(network), _COLUMN_COUNT))
        moves = np.zeros(len(network.turns.target), np.int64)
        return cls(edges, moves)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.edges + other.edges, self.moves + other.moves)


class DiffusionModel(NamedTuple):
    """The diffusion model of one period. Links are the turns that were driven, sorted by source."""

    # One value for each edge.
    vehicles: Ints
    volume: Floats
    """Vehicles an hour: the paper's f⁰(e)."""
    residual: Floats
    """The share of the vehicles on an edge that are still on it a window later: r(e)."""
    travel_s: Floats

    link_start: Ints
    """The links from edge e are rows `link_start[e]:link_start[e + 1]` of the columns below."""
    link_source: Ints
    link_target: Ints
    link_vehicles: Ints
    probability: Floats
    """Moves over the link, as a share of all departures from its source: p(e, e')."""


def tally(
    network: Network, traversals: Traversals, start_s: float, end_s: float, window_s: float, times: Ints | None = None
) -> Tally:
    """Count the traffic between two times, with windows that open every `window_s` from `start_s`.

    `times` says how often to count each day. By default each counts once.
    """
    weights = np.ones_like(traversals.day) if times is None else times[traversals.day]
    counts = Tally.empty(network)
    _count(
        turns=network.turns,
        traversals=traversals,
        next_edge=traversals.next_edge(),
        weights=weights.astype(np.int32),
        start_s=float(start_s),
        end_s=float(end_s),
        window_s=float(window_s),
        edges=counts.edges,
        moves=counts.moves,
    )
    return counts


def tally_columns(counts: Tally) -> tuple[Floats, Floats, Floats]:
    """Return each edge's departures, and the seconds spent and metres driven on it."""
    return counts.edges[:, _DEPARTURES], counts.edges[:, _SECONDS], counts.edges[:, _METRES]


def diffusion_model(network: Network, counts: Tally, hours: float, window_s: float) -> DiffusionModel:
    """Turn the counts of `hours` of traffic into rates."""
    vehicles = counts.edges[:, _TRAVERSALS]
    present = counts.edges[:, _PRESENT]
    stayed = counts.edges[:, _STAYED]
    departures, seconds, metres = tally_columns(counts)

    pace_s_m = np.where(metres > 0, ratio(seconds, metres), 1 / network.nominal_speed_mps)
    travel_s = np.maximum(pace_s_m * network.length_m, _SHORTEST_TRAVEL_S)
    # If no vehicle was on an edge as a window opened, its travel time implies the residual.
    implied_residual = np.maximum(1 - window_s / travel_s, 0)
    residual = np.where(present > 0, ratio(stayed, present), implied_residual)

    driven_turns = np.flatnonzero(counts.moves)
    link_source = network.turns.source[driven_turns]
    link_vehicles = counts.moves[driven_turns]
    return DiffusionModel(
        vehicles=vehicles.astype(np.int64),
        volume=vehicles / hours,
        residual=residual,
        travel_s=travel_s,
        link_start=starts_of(link_source, len(network)),
        link_source=link_source,
        link_target=network.turns.target[driven_turns],
        link_vehicles=link_vehicles,
        probability=link_vehicles / departures[link_source],
    )


@kernel
def _count(
    turns: Turns,
    traversals: Traversals,
    next_edge: Ints,
    weights: Ints,
    start_s: float,
    end_s: float,
    window_s: float,
    edges: Floats,
    moves: Ints,
) -> None:
    """Add each traversal that touches the period to a tally's `edges` and `moves`, as often as its weight says."""
    for row, edge in enumerate(traversals.edge):
        enter_s = traversals.enter_s[row]
        leave_s = traversals.leave_s[row]
        if leave_s < start_s or enter_s >= end_s:
            continue
        weight = weights[row]
        edges[edge, _TRAVERSALS] += weight
        edges[edge, _SECONDS] += weight * (leave_s - enter_s)
        edges[edge, _METRES] += weight * traversals.driven_m[row]

        # It is present for each window that opens while it is on the edge, and stays if it outlasts the window.
        first_window = _windows_before(max(enter_s, start_s), start_s, window_s)
        present_until = _windows_before(min(leave_s, end_s), start_s, window_s)
        stays_until = _windows_before(min(leave_s - window_s, end_s), start_s, window_s)
        edges[edge, _PRESENT] += weight * max(present_until - first_window, 0)
        edges[edge, _STAYED] += weight * max(stays_until - first_window, 0)

        if leave_s < end_s:
            edges[edge, _DEPARTURES] += weight
            for turn in range(turns.start[edge], turns.start[edge + 1]):
                # Multiply in place of a branch, which would often be mispredicted.
                moves[turn] += weight * (turns.target[turn] == next_edge[row])


@inner_kernel
def _windows_before(time_s: float, start_s: float, window_s: float) -> float:
    """Return how many windows open before a time, if the first opens at `start_s`."""
    return float(np.ceil((time_s - start_s) / window_s))
