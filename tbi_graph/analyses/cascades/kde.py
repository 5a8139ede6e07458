"""Gaussian kernel density estimates of binned speeds, with cross-validated bandwidths.

A histogram is given as the rising `speeds` of its bins that are not empty, in km/h, and their `counts`.
"""

import math

import numpy as np

from tbi_graph.arrays import Floats, inner_kernel

BINS = 128
"""Bin b holds the speeds nearest to b km/h."""
BANDWIDTHS_KMH = 1.4 ** np.arange(9)
"""None is narrower than a bin, so tied speeds cannot make the bandwidth collapse."""
PRECISION_KMH = 0.02
"""How closely a quantile is found."""
_GAUSSIANS = np.exp(-0.5 * (np.arange(BINS) / BANDWIDTHS_KMH[:, None]) ** 2) / BANDWIDTHS_KMH[:, None]
"""By bandwidth and by distance in bins, the density up to a constant factor."""
_LEAST_DENSITY = 1e-12
_SEARCHED_BANDWIDTHS = 4  # a quantile is sought this far beyond the slowest and the fastest bin
_NEGLIGIBLE_BANDWIDTHS = 5  # a Gaussian is taken to have no mass further than this below its centre


@inner_kernel
def bandwidth_kmh(speeds: Floats, counts: Floats) -> float:
    """Return the bandwidth that gives a histogram the greatest leave-one-out likelihood."""
    best = 0
    best_log_likelihood = -np.inf
    for choice, gaussian in enumerate(_GAUSSIANS):
        log_likelihood = 0.0
        for speed, count in zip(speeds, counts):  # noqa: B905
            density = -gaussian[0]  # leaves the observation itself out
            for other_speed, other_count in zip(speeds, counts):  # noqa: B905
                density += other_count * gaussian[int(abs(speed - other_speed))]
            log_likelihood += count * math.log(max(density, _LEAST_DENSITY))
        if log_likelihood > best_log_likelihood:
            best = choice
            best_log_likelihood = log_likelihood
    return float(BANDWIDTHS_KMH[best])


@inner_kernel
def quantile_kmh(speeds: Floats, counts: Floats, bandwidth: float, share: float) -> float:
    """Return the speed below which a histogram's estimate has `share` of its mass, by bisection.

    It may be below zero, and then no speed is anomalous.
    """
    low = speeds[0] - _SEARCHED_BANDWIDTHS * bandwidth
    high = speeds[-1] + _SEARCHED_BANDWIDTHS * bandwidth
    wanted_mass = share * counts.sum()
    while high - low > PRECISION_KMH:
        middle = (low + high) / 2
        if _mass_below(speeds, counts, bandwidth, middle) < wanted_mass:
            low = middle
        else:
            high = middle
    return float(low + high) / 2


@inner_kernel
def congestion_score(speeds_kmh: Floats, threshold_kmh: float) -> float:
    """Return the share of a segment's speeds that are under a threshold: the paper's congestion score."""
    slow = 0
    for speed in speeds_kmh:
        if speed < threshold_kmh:
            slow += 1
    return slow / len(speeds_kmh)


@inner_kernel
def _mass_below(speeds: Floats, counts: Floats, bandwidth: float, limit_kmh: float) -> float:
    """Return how many of a histogram's observations its estimate puts below a speed."""
    mass = 0.0
    for speed, count in zip(speeds, counts):  # noqa: B905
        if speed > limit_kmh + _NEGLIGIBLE_BANDWIDTHS * bandwidth:
            break
        mass += count * math.erfc((speed - limit_kmh) / bandwidth / math.sqrt(2)) / 2
    return mass
