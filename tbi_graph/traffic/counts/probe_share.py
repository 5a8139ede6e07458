"""A fleet's share of all traffic, from the edges on which both were counted."""

from typing import TypedDict

import numpy as np
from scipy.special import stdtrit

from tbi_graph.arrays import Floats

FEWEST_EDGES = 3
FEWEST_PROBES = 30


class ProbeShare(TypedDict):
    """An estimate, with its 95% interval."""

    share: float
    low: float
    high: float
    edges: int
    """The counted edges behind it."""


def estimate_share(probes: Floats, traffic: Floats) -> ProbeShare | None:
    """Return the ratio of probes to all vehicles, or None if there are too few. Each has a value for each edge.

    The interval is that of a ratio estimator, so it widens when the fleet favours some roads. It is never narrower
    than chance alone makes it.
    """
    probes = probes[traffic > 0]
    traffic = traffic[traffic > 0]
    edges = len(traffic)
    if edges < FEWEST_EDGES or probes.sum() < FEWEST_PROBES:
        return None
    share = probes.sum() / traffic.sum()
    variance_of_total = max(edges * np.var(probes - share * traffic, ddof=1), probes.sum())
    times = np.exp(stdtrit(edges - 1, 0.975) * np.sqrt(variance_of_total) / probes.sum())
    share, low, high = (float(f"{value:.3g}") for value in (share, share / times, share * times))
    return {"share": share, "low": low, "high": high, "edges": edges}
