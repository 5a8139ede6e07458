"""Each day's cells, added up by the queue that owns them."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, kernel
from tbi_graph.traffic.cells import SpeedCells
from tbi_graph.traffic.delay import DelayAccount

NO_QUEUE = -1


class QueueTotals(NamedTuple):
    """What each queue (rows) cost on each day."""

    lost_s: Floats
    """The time beyond free flow, of all the vehicles that its samples count for."""
    extra_s: Floats
    """The same, beyond the quiet pace."""
    sample_extra_s: Floats
    """The time beyond the quiet pace of the samples themselves, as if each were one vehicle."""
    held_up: Ints
    """Slow samples. A vehicle may be held up on many edges, so these are of the edge that had most."""


@kernel
def first_owners(queue: Ints, row: Ints, first: Ints, end: Ints, shape: tuple[int, int]) -> Ints:
    """Return a table of queues by row and window. Each of some queues claims a row from `first` to `end`, in turn."""
    owner = np.full(shape, NO_QUEUE, np.int32)
    for claim in range(len(queue) - 1, -1, -1):
        owner[row[claim], first[claim] : end[claim]] = queue[claim]
    return owner


def add_up(account: DelayAccount, edges: Ints, owner: Ints, queues: int) -> QueueTotals:
    """Return the totals of so many queues. `owner` has the one that holds each of some edges (rows) in each window."""
    shape = (queues, len(account.day_shares))
    totals = QueueTotals(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64))
    _add_up(account.cells, edges, owner.astype(np.int32, copy=False), account.baseline.quiet_pace, totals)
    return totals


@kernel
def _add_up(cells: SpeedCells, edges: Ints, owner: Ints, quiet_pace: Floats, totals: QueueTotals) -> None:
    on_edge = np.zeros_like(totals.held_up)  # the slow samples of the edge in hand
    for position, edge in enumerate(edges):
        own = cells.rows[cells.start[edge] : cells.start[edge + 1]]
        for cell in own:
            window = cell["window"]
            if not 0 <= window < cells.windows.total or owner[position, window] == NO_QUEUE:
                continue
            place = (owner[position, window], cell["day"])
            joins_queue = window == 0 or owner[position, window - 1] != owner[position, window]
            on_edge[place] += cell["slow_samples"] if joins_queue else cell["new_slow_samples"]
            totals.held_up[place] = max(totals.held_up[place], on_edge[place])
            totals.lost_s[place] += cell["lost_s"]
            totals.extra_s[place] += cell["extra_s"]
            totals.sample_extra_s[place] += cell["seconds"] - quiet_pace[edge] * cell["metres"]
        earlier = NO_QUEUE
        for queue in owner[position]:
            if queue not in (earlier, NO_QUEUE):
                on_edge[queue] = 0
            earlier = queue
