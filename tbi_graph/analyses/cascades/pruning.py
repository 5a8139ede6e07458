"""Pass over the congested segments that are too slight to be part of any cascade. On a real day they are most."""

import numpy as np

from tbi_graph.analyses.cascades.clustering import Group
from tbi_graph.analyses.cascades.events import TargetDay, could_be_large
from tbi_graph.analyses.cascades.options import DAY_MIN, WINDOW_MIN, CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.arrays import Ints, ranges
from tbi_graph.queues.spells import NO_SPELL


def worth_clustering(components: list[Group], day: TargetDay, options: CascadeOptions) -> list[Group]:
    """Return the components that reach into a queue which might make a cascade."""
    component = np.empty(len(day.segments.minute), np.int64)
    for number, group in enumerate(components):
        component[group.rows] = number
    edge, first_min, end_min, owner = _spans(day.segments, component)

    edge_minutes = day.today.edge.astype(np.int64) * DAY_MIN + day.today.minute
    first, end = np.searchsorted(edge_minutes, [edge * DAY_MIN + first_min, edge * DAY_MIN + end_min])
    rows = ranges(first, end - first)
    cause = day.causes_of(rows)
    is_queued = cause != NO_SPELL
    rows, cause, owner = rows[is_queued], cause[is_queued], np.repeat(owner, end - first)[is_queued]

    lost_s = np.bincount(cause, np.maximum(day.delays.excess_s[rows], 0))
    held_up = np.unique(((cause << 32) + day.today.trip[rows])[day.delays.is_held_up[rows]])
    vehicles = np.bincount(held_up >> 32, minlength=len(lost_s))
    return [components[number] for number in np.unique(owner[could_be_large(vehicles, lost_s, options)[cause]])]


def _spans(segments: Segments, component: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return each edge of each component: the edge, the first and the end minute of its windows, and the component."""
    path_edges = segments.path.shape[1]
    minute = np.repeat(segments.minute, path_edges)
    keys, span = np.unique((np.repeat(component, path_edges) << 32) + segments.path.ravel(), return_inverse=True)
    first_min = np.full(len(keys), DAY_MIN)
    end_min = np.zeros(len(keys), np.int64)
    np.minimum.at(first_min, span, minute)
    np.maximum.at(end_min, span, minute + WINDOW_MIN)
    owner, edge = np.divmod(keys, 1 << 32)
    return edge, first_min, end_min, owner
