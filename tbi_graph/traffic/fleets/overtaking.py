"""Tell a vehicle that stopped by choice from one that was held up, by whether others passed it."""

import numpy as np

from tbi_graph.arrays import Bools, Floats, kernel
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.samples import SpeedSamples

_LONG_WAIT_S = 120.0
_FEWEST_IN_COMPANY = 2
_AT_SPEED_RATIO = 2.0
"""A vehicle is at speed if it takes less than this many times the free-flow time."""


def without_overtaken(samples: SpeedSamples, baseline: Baseline) -> SpeedSamples:
    """Sort samples by edge, and drop each long wait during which another vehicle passed at speed."""
    ordered = samples.sorted_by_edge()
    return ordered.take(~_overtaken(ordered, baseline.free_s(ordered)))


@kernel
def _overtaken(samples: SpeedSamples, free_s: Floats) -> Bools:
    """Mark the long waits that another vehicle, bound the same way, drove past, unless they had company.

    Several that wait together are a queue in one lane.
    """
    overtaken = np.zeros(len(samples.edge), np.bool_)
    company = np.zeros(len(samples.edge), np.int32)
    for row, edge in enumerate(samples.edge):
        if samples.seconds[row] - free_s[row] < _LONG_WAIT_S:
            continue
        latest_arrival_s = samples.end_s[row] - _LONG_WAIT_S / 2
        bound_for = samples.next_edge[row]
        for other in range(row + 1, len(samples.edge)):
            same_road_and_day = samples.edge[other] == edge and samples.day[other] == samples.day[row]
            if not same_road_and_day or samples.start_s[other] > latest_arrival_s:
                break
            if samples.seconds[other] - free_s[other] >= _LONG_WAIT_S:
                company[row] += 1
                company[other] += 1
            at_speed = samples.seconds[other] < _AT_SPEED_RATIO * free_s[other]
            drove_on = samples.next_edge[other] >= 0
            same_way = bound_for < 0 or bound_for == samples.next_edge[other]
            if at_speed and drove_on and same_way:
                overtaken[row] = True
    return overtaken & (company < _FEWEST_IN_COMPANY)
