"""Gaussian kernel density estimates of binned speeds, with cross-validated bandwidths."""

import math

import numpy as np

from tbi_graph.arrays import Floats, inner_kernel

BINS = 128
"""Bin b holds the speeds nearest to b km/h."""
BANDWIDTHS_KMH = 1.4 ** np.arange(9)
"""None is narrower than a bin, so tied speeds cannot make the bandwidth collapse."""
_KERNELS = np.exp(-0.5 * (np.arange(BINS) / BANDWIDTHS_KMH[:, None]) ** 2) / BANDWIDTHS_KMH[:, None]


@inner_kernel
def bandwidth_kmh(speeds: Floats, counts: Floats) -> float:
    """The bandwidth with the greatest leave-one-out likelihood, given the bins that are not empty."""
    best, best_likelihood = 0, -np.inf
    for choice, kernel in enumerate(_KERNELS):
        likelihood = 0.0
        for speed, count in zip(speeds, counts):  # noqa: B905
            density = -kernel[0]
            for other, other_count in zip(speeds, counts):  # noqa: B905
                density += other_count * kernel[int(abs(speed - other))]
            likelihood += count * math.log(max(density, 1e-12))
        if likelihood > best_likelihood:
            best, best_likelihood = choice, likelihood
    return float(BANDWIDTHS_KMH[best])


@inner_kernel
def quantile_kmh(speeds: Floats, counts: Floats, bandwidth: float, share: float) -> float:
    """The speed below which the estimate has `share` of its mass. Below zero, no speed is anomalous."""
    low, high, wanted = speeds[0] - 4 * bandwidth, speeds[-1] + 4 * bandwidth, share * counts.sum()
    while high - low > 0.02:
        middle, mass = (low + high) / 2, 0.0
        for speed, count in zip(speeds, counts):  # noqa: B905
            if speed > middle + 5 * bandwidth:
                break
            mass += count * math.erfc((speed - middle) / bandwidth / math.sqrt(2)) / 2
        low, high = (middle, high) if mass < wanted else (low, middle)
    return float(low + high) / 2


@inner_kernel
def congestion_score(speeds_kmh: Floats, threshold_kmh: float) -> float:
    """The share of a segment's speeds that are anomalously slow."""
    slow = 0
    for speed in speeds_kmh:
        slow += speed < threshold_kmh
    return slow / len(speeds_kmh)
