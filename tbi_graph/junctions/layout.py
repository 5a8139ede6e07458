"""Group the map's nodes into junctions, and say whose the time lost on each edge is."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Ints, starts_of
from tbi_graph.network.model import Network
from tbi_graph.traffic.turns import TurnShares

NO_JUNCTION = -1
REACH_M = 400.0
"""The furthest that an approach reaches back."""
_LONGEST_INNER_M = 35.0
_WIDEST_M = 70.0


class Layout(NamedTuple):
    """The groups of nodes that short edges join. A group is a junction if roads meet in it, or if it has a signal."""

    ahead: Ints
    """For each edge, the group in which it ends."""
    is_inner: Bools
    """Whether each edge lies within a group, as the gap in a dual carriageway does."""
    roads_meet: Bools
    """For each group, whether traffic from two edges can leave it by the same one."""
    by_group: Ints
    start: Ints
    """The edges that end in group g are `by_group[start[g]:start[g + 1]]`."""

    @classmethod
    def of(cls, network: Network) -> "Layout":
        """Return a network's."""
        group = _group_nodes(network)
        ahead = group[network.nodes.head]
        behind = group[network.nodes.tail]
        source, target = network.onward.nonzero()
        ways_in = np.unique((target.astype(np.int64) << 32) + network.nodes.tail[source])  # twin detectors are one
        is_joined = np.bincount(ways_in >> 32, minlength=len(network)) > 1
        roads_meet = np.bincount(behind[is_joined], minlength=len(group)) > 0
        is_inner = (ahead == behind) & (network.length_m <= _WIDEST_M)
        return cls(ahead, is_inner, roads_meet, np.argsort(ahead, kind="stable"), starts_of(ahead, len(group)))

    def edges_into(self, group: int) -> Ints:
        """Return the edges that end in a group, the inner ones too."""
        return self.by_group[self.start[group] : self.start[group + 1]]


def approach_of_edges(network: Network, layout: Layout, is_junction: Bools, turns: TurnShares) -> Ints:
    """Return, for each edge, the edge by which its traffic reaches the next junction, or `NO_JUNCTION`.

    That is the edge itself if it ends at one. Otherwise the busiest way on is followed for up to `REACH_M`.
    """
    source = np.repeat(np.arange(len(network)), np.diff(turns.start))
    onward = np.full(len(network), NO_JUNCTION)
    busiest_last = np.argsort(turns.share, kind="stable")
    onward[source[busiest_last]] = turns.target[busiest_last]

    approach = np.arange(len(network))
    ahead_m = np.zeros(len(network))
    walking = np.flatnonzero(~is_junction[layout.ahead])
    while len(walking):
        following = onward[approach[walking]]
        ahead_m[walking] += np.maximum(network.length_m[following], 1)
        is_lost = (following == NO_JUNCTION) | (ahead_m[walking] > REACH_M)
        approach[walking] = np.where(is_lost, NO_JUNCTION, following)
        walking = walking[~is_lost & ~is_junction[layout.ahead[following]]]
    return approach


def _group_nodes(network: Network) -> Ints:
    """Join the nodes at the ends of short edges, the shortest first, while no two of a group lie too far apart."""
    nodes = network.nodes
    place = nodes.x + 1j * nodes.y
    group = np.arange(len(place))
    members: dict[int, list[int]] = {}
    short = np.flatnonzero(network.length_m <= _LONGEST_INNER_M)
    for edge in short[np.argsort(network.length_m[short], kind="stable")]:
        kept, joined = int(group[nodes.tail[edge]]), int(group[nodes.head[edge]])
        if kept == joined:
            continue
        own, others = members.get(kept, [kept]), members.get(joined, [joined])
        if np.abs(place[own, None] - place[others]).max() <= _WIDEST_M:
            members[kept] = own + others
            group[others] = kept
    return group
