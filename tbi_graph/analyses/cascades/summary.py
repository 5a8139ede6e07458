"""The paper's summary of a cascade (Table IV), and its score against an incident log (Equation 7)."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tbi_graph.analyses.cascades.events import Cascade
from tbi_graph.analyses.cascades.fields import ClusterFigures
from tbi_graph.analyses.cascades.options import WINDOW_MIN
from tbi_graph.analyses.cascades.segments import Segments
from tbi_graph.arrays import Floats, Ints
from tbi_graph.network.model import Network


class Incident(NamedTuple):
    """One entry of a log."""

    edges: Ints
    minute: float


def cluster_figures(
    network: Network, segments: Segments, weights: sparse.csr_array, cascade: Cascade
) -> ClusterFigures:
    """The paper's columns, which describe the cascade's segments as they were clustered."""
    rows, membership = cascade.group
    own, links, size = segments.take(rows), weights[rows][:, rows], len(rows)
    density, score = links.nnz / (size * (size - 1)) if size > 1 else 1.0, float((membership * own.score).mean())
    return {
        "segments": size,
        "components": int(connected_components(links, directed=False)[0]),
        "nodes": len(np.union1d(network.nodes.tail[own.path], network.nodes.head[own.path])),
        "minutes": len(np.unique(own.minute[:, None] + np.arange(WINDOW_MIN))),
        "mean_speed_kmh": round(float(own.speed_kmh.mean()), 2),
        "mean_membership": round(float(membership.mean()), 3),
        "density": round(density, 3),
        "weighted_score": round(score, 3),
        "density_score": round(density * score, 4),
    }


def overlaps(length_m: Floats, cascades: Sequence[Cascade], incidents: Sequence[Incident]) -> Floats:
    """Equations 5 and 6, for each cascade and incident.

    As in the paper, a cascade's time begins a window before its delay shows.
    """
    found = np.zeros((len(cascades), len(incidents)))
    for (rank, cascade), (number, (edges, minute)) in product(enumerate(cascades), enumerate(incidents)):
        if cascade.start_min - WINDOW_MIN <= minute <= cascade.end_min:
            found[rank, number] = (
                length_m[np.intersect1d(cascade.edges, edges)].sum() / length_m[np.union1d(cascade.edges, edges)].sum()
            )
    return found


def extended_precision(overlap: Floats, most: int = 5) -> list[float]:
    """EP@1 onwards. A rank that no cascade fills scores nothing."""
    scores = np.append(overlap.sum(axis=1), np.zeros(most))[:most]
    return list((np.cumsum(scores) / np.arange(1, most + 1)).round(4).tolist())
