"""Queues that flow into each other. Repairing one of them may only move its delay to the next."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow
from tbi_graph.arrays import Ints
from tbi_graph.queues.members import Queue
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.totals import NO_QUEUE

_LOOK_AHEAD_S = 180.0
_LEAST_DELAY_SHARE = 0.25


def next_heads(model: QueueModel, queues: list[Queue], wanted: int) -> list[int | None]:
    """For the first so many queues, return the head of another that half of its traffic meets within three minutes.

    That queue must stand for most of the same time, and have a quarter of this one's delay.
    """
    owner = model.owners(queues)
    owned = owner != NO_QUEUE
    delay_s = np.bincount(owner[owned], model.delay_s[owned], len(queues))
    found: list[int | None] = []
    for number, queue in enumerate(queues[:wanted]):
        ahead = _most_traffic_from(model, queue.head)
        rows = np.searchsorted(model.jammed, ahead[np.isin(ahead, model.jammed)])
        meanwhile = np.sort(owner[rows][:, queue.length_m > 0], axis=1)
        usual = meanwhile[:, meanwhile.shape[1] // 2].tolist() if meanwhile.size else []
        met = (other for other in usual if other not in (NO_QUEUE, number))
        matter = (other for other in met if delay_s[other] >= _LEAST_DELAY_SHARE * delay_s[number])
        found.append(next((queues[other].head for other in matter), None))
    return found


def groups_of(rows: list[BottleneckRow]) -> list[int | None]:
    """Return, for each row, the first rank of its group, or None if it stands alone.

    Two rows are in a group if the traffic of one goes on into the other's queue, or its head is at times in it.
    """
    position_of = {row["edge_id"]: position for position, row in enumerate(rows)}
    joined = sparse.lil_array((len(rows), len(rows)))
    for position, row in enumerate(rows):
        for edge_id in position_of.keys() & {row["next_bottleneck"], *row["influenced"]}:
            joined[position, position_of[edge_id]] = 1
    _, group = connected_components(joined, directed=False)
    _, first, size = np.unique(group, return_index=True, return_counts=True)
    return [rows[first[own]]["rank"] if size[own] > 1 else None for own in group]


def _most_traffic_from(model: QueueModel, edge: int) -> Ints:
    """Return the edges that over half of an edge's traffic drives next, in order."""
    turns = model.turns
    way: list[int] = []
    share = 1.0
    driven_s = 0.0
    while driven_s < _LOOK_AHEAD_S and len(shares := turns.share[turns.leaving(edge)]):
        edge = int(turns.target[turns.leaving(edge)][shares.argmax()])
        share *= shares.max()
        if share < 0.5 or edge in way:
            break
        way.append(edge)
        driven_s += model.network.length_m[edge] * model.account.baseline.free_pace[edge]
    return np.array(way, np.int64)
