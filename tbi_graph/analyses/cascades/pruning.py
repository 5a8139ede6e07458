"""Pass over the congested segments that are too slight to be part of any cascade. On a real day they are most."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.cascades.clustering import Group
from tbi_graph.analyses.cascades.delays import PAUSE_MIN, Delays
from tbi_graph.analyses.cascades.events import could_be_large
from tbi_graph.analyses.cascades.options import DAY_MIN, WINDOW_MIN, CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.arrays import Ints, ranges


def worth_clustering(
    components: list[Group], segments: Segments, delays: Delays, onward: sparse.csr_array, options: CascadeOptions
) -> list[Group]:
    """Return the components that, with all those that could be joined to them, might make a cascade."""
    component = np.empty(len(segments.minute), np.int64)
    for number, group in enumerate(components):
        component[group.rows] = number
    edge, first_min, end_min, owner = _spans(segments, component)
    family = _families(edge, first_min, end_min, owner, onward)

    edge_minutes = delays.today.edge.astype(np.int64) * DAY_MIN + delays.today.minute
    first, end = np.searchsorted(edge_minutes, [edge * DAY_MIN + first_min, edge * DAY_MIN + end_min])
    rows = ranges(first, end - first)
    row_family = np.repeat(family[owner], end - first).astype(np.int64)
    lost_s = np.bincount(row_family, np.maximum(delays.excess_s[rows], 0), family.max() + 1)
    held_up = np.unique(((row_family << 32) + delays.today.trip[rows])[delays.is_held_up[rows]])
    vehicles = np.bincount(held_up >> 32, minlength=len(lost_s))
    is_worth_it = could_be_large(vehicles, lost_s, options)
    return [group for group, own in zip(components, family, strict=True) if is_worth_it[own]]


def _families(edge: Ints, first_min: Ints, end_min: Ints, owner: Ints, onward: sparse.csr_array) -> Ints:
    """Number the sets of components whose spans lie on the same edge or the next, with at most a pause between."""
    same_or_next = onward + sparse.eye_array(onward.shape[0], format="csr")
    one, other = same_or_next[edge][:, edge].nonzero()
    gap_min = np.maximum(first_min[one] - end_min[other], first_min[other] - end_min[one])
    one, other = owner[one[gap_min <= PAUSE_MIN]], owner[other[gap_min <= PAUSE_MIN]]
    _, family = connected_components(sparse.coo_array((np.ones(len(one)), (one, other))), directed=False)
    return np.asarray(family)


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
