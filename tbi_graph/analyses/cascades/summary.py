"""The paper's summary of a cascade (Table IV), and its score against an incident log (Equation 7)."""

from collections.abc import Sequence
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
    """One entry of an incident log: where it was, and the minute of the day at which it was logged."""

    edges: Ints
    minute: float


def cluster_figures(
    network: Network, segments: Segments, weights: sparse.csr_array, cascade: Cascade
) -> ClusterFigures:
    """Return the columns of the paper's Table IV, which describe a cascade's segments as they were clustered."""
    rows, membership = cascade.group
    size = len(rows)
    own = segments.take(rows)
    links = weights[rows][:, rows]
    components, _ = connected_components(links, directed=False)
    density = links.nnz / (size * (size - 1)) if size > 1 else 1.0
    weighted_score = float((membership * own.score).mean())
    return {
        "segments": size,
        "components": int(components),
        "nodes": len(np.union1d(network.nodes.tail[own.path], network.nodes.head[own.path])),
        "minutes": len(np.unique(own.minute[:, None] + np.arange(WINDOW_MIN))),
        "mean_speed_kmh": round(float(own.speed_kmh.mean()), 2),
        "mean_membership": round(float(membership.mean()), 3),
        "density": round(density, 3),
        "weighted_score": round(weighted_score, 3),
        "density_score": round(density * weighted_score, 4),
    }


def overlaps(length_m: Floats, cascades: Sequence[Cascade], incidents: Sequence[Incident]) -> Floats:
    """Return how far each cascade (rows) overlaps each incident (columns).

    That is the Jaccard ratio of their roads by length (Equation 5), if the incident was logged in the cascade's time
    (Equation 6). As in the paper, a cascade's time begins a window before its delay shows.
    """
    overlap = np.zeros((len(cascades), len(incidents)))
    for row, cascade in enumerate(cascades):
        for column, incident in enumerate(incidents):
            if cascade.start_min - WINDOW_MIN <= incident.minute <= cascade.end_min:
                in_both_m = length_m[np.intersect1d(cascade.edges, incident.edges)].sum()
                in_either_m = length_m[np.union1d(cascade.edges, incident.edges)].sum()
                overlap[row, column] = in_both_m / in_either_m
    return overlap


def extended_precision(overlap: Floats, most: int = 5) -> list[float]:
    """Return EP@1 to EP@`most` (Equation 7) for the ranked rows of `overlaps`. An unfilled rank scores nothing."""
    score_by_rank = np.append(overlap.sum(axis=1), np.zeros(most))[:most]
    precision = np.cumsum(score_by_rank) / np.arange(1, most + 1)
    return list(precision.round(4).tolist())
