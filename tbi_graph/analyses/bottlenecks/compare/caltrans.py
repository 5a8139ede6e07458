"""Caltrans's rule for freeway bottlenecks (Chen, Skabardonis and Varaiya, 2004), as a baseline for speed feeds."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from tbi_graph.arrays import Bools, Floats, Ints, kernel, ratio
from tbi_graph.network.model import U_TURN_DEGREES, Network
from tbi_graph.traffic.cells import SpeedCells

_MPH = 0.44704  # in metres a second
_SLOW_MPS = 40 * _MPH
_LEAST_RISE_MPS = 20 * _MPH
_TARGET_MPS = 60 * _MPH
_FURTHEST_M = 2 * 1609.344
_SUSTAINED_OVER_S = 35 * 60
_SUSTAINED_SHARE = 5 / 7
_NONE = -1


class Corridors(NamedTuple):
    """The roads as chains of stations, with a value for each edge."""

    downstream: Ints
    """The edge that is straight on, or -1."""
    upstream: Ints
    length_m: Floats


class Activity(NamedTuple):
    """What the rule finds at each edge."""

    days_active: Ints
    delay_s: Floats
    """Against 60 mph, in the queue behind it, over all days."""


def caltrans_rule(network: Network, cells: SpeedCells, days: int, free_pace: Floats) -> Activity:
    """Apply the rule to each day of some cells. A station with no reading is passed over."""
    corridors = _corridors(network)
    edges = np.arange(len(network))
    activity = Activity(np.zeros(len(network), np.int64), np.zeros(len(network)))
    for day in cells.each_day(days):
        seconds = day.table("seconds", edges)
        metres = day.table("metres", edges)
        speed_mps = ratio(metres, seconds, np.nan)
        # A cell's lost time is over free flow, for all its vehicles. Rescale it to the rule's own target.
        pace = ratio(seconds, metres)
        delay_s = day.table("lost_s", edges) * ratio(pace - 1 / _TARGET_MPS, pace - free_pace[:, None])
        sustained = _sustained(_active(corridors, speed_mps), cells.windows.window_s)
        activity.days_active[:] += sustained.any(axis=1)
        activity.delay_s[:] += _queue_delay_s(corridors, sustained, speed_mps, delay_s)
    return activity


def _corridors(network: Network) -> Corridors:
    turns = network.turns
    onward = np.flatnonzero(abs(turns.angle) < U_TURN_DEGREES)
    straightest_last = onward[np.argsort(-abs(turns.angle[onward]), kind="stable")]
    downstream = np.full(len(network), _NONE)
    upstream = np.full(len(network), _NONE)
    downstream[turns.source[straightest_last]] = turns.target[straightest_last]
    upstream[turns.target[straightest_last]] = turns.source[straightest_last]
    return Corridors(downstream, upstream, network.length_m)


@kernel
def _active(corridors: Corridors, speed_mps: Floats) -> Bools:
    """Mark, by edge and window, the slow stations beyond which speed rises steadily and far enough.

    Of neighbours, only the most downstream one counts.
    """
    active = np.zeros(speed_mps.shape, np.bool_)
    next_measured = np.full(len(speed_mps), _NONE)
    for window in range(speed_mps.shape[1]):
        speeds = speed_mps[:, window]
        rises = np.zeros(len(speeds), np.bool_)
        for edge in np.flatnonzero(speeds < _SLOW_MPS):
            next_measured[edge] = _NONE
            latest_mps = speeds[edge]
            other = corridors.downstream[edge]
            passed_m = corridors.length_m[edge] / 2
            while other != _NONE and passed_m + corridors.length_m[other] / 2 < _FURTHEST_M and not rises[edge]:
                if speeds[other] <= latest_mps:
                    break
                if not np.isnan(speeds[other]):
                    next_measured[edge] = other if next_measured[edge] == _NONE else next_measured[edge]
                    latest_mps = speeds[other]
                    rises[edge] = latest_mps - speeds[edge] > _LEAST_RISE_MPS
                passed_m += corridors.length_m[other]
                other = corridors.downstream[other]
        for edge in np.flatnonzero(rises):
            active[edge, window] = not rises[next_measured[edge]]
    return active


def _sustained(active: Bools, window_s: float) -> Bools:
    """Mark the windows of every 35 minutes in which five in seven were active."""
    span = max(round(_SUSTAINED_OVER_S / window_s), 1)
    in_span = convolve1d(active.astype(np.int64), np.ones(span, np.int64), axis=1, mode="constant")
    is_enough = in_span >= math.ceil(_SUSTAINED_SHARE * span - 1e-9)
    return np.asarray(maximum_filter1d(is_enough, span, axis=1, mode="constant"))


@kernel
def _queue_delay_s(corridors: Corridors, sustained: Bools, speed_mps: Floats, delay_s: Floats) -> Floats:
    """Sum the delay in the unbroken run of slow stations behind each sustained one."""
    total_s = np.zeros(len(sustained))
    heads, windows = np.nonzero(sustained)
    for head, window in zip(heads, windows):  # noqa: B905
        edge = int(head)
        unmeasured_m = 0.0
        for _ in range(len(sustained)):  # a ring road has no end
            if edge == _NONE or speed_mps[edge, window] >= _SLOW_MPS or unmeasured_m > _FURTHEST_M:
                break
            unmeasured_m = unmeasured_m + corridors.length_m[edge] if np.isnan(speed_mps[edge, window]) else 0.0
            total_s[head] += delay_s[edge, window]
            edge = _NONE if corridors.upstream[edge] == head else corridors.upstream[edge]
    return total_s
