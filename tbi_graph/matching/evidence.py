"""What a fix, and the time since the one before it, say about the route."""

import numpy as np

from tbi_graph.arrays import Ints, inner_kernel
from tbi_graph.matching.candidates import GPS_ERROR_M, Sighting
from tbi_graph.matching.cleaning import TRIP_BREAK, distance_m
from tbi_graph.matching.fixes import NO_HEADING, Fixes
from tbi_graph.matching.search import Step

# A route between two fixes may be a multiple of the straight distance, plus a fixed length, plus more each second.
_DETOUR_FACTOR = 2
_DETOUR_M = 200
_DETOUR_M_PER_S = 8
# `Step.metres_per_cost` starts at this, and gains a metre for every few seconds between the fixes.
_LEAST_METRES_PER_COST = 20
_SECONDS_PER_EXTRA_METRE = 3

_SLACK_S = 8.0
_SLACK_M = 30.0
"""What the errors of two fixes may add to the least time for a route, and to the straight distance."""
_BREACH_M = 100.0
_BREACH_M_PER_S = 8.0
"""A banned turn costs about as much as could have been driven instead, so a legal way that fits the time wins."""

_SILENT_INTERVALS = 3
_SILENT_TUNNEL_WEIGHT = 0.5

_INDEPENDENT_S = 20.0
"""A receiver's error drifts slowly. A fix that comes sooner than this after another counts for less."""

_END_WEIGHT = 1.5
"""A trip's first and last fix count for more, or the cost of length and turns would pull its ends inwards."""

_MOVING_M = 25.0
_MOVING_MPS = 2.0
_LEAST_AGREEMENT = 0.5
"""The mean cosine between headings and movement, below which the headings are not believed."""


@inner_kernel
def sighting_of(fixes: Fixes, previous_fix: int, fix: int, is_last: bool, use_heading: bool) -> Sighting:
    """Return what a fix says. `previous_fix` is the last that was matched, or the fix itself at a trip's start."""
    moved_m = distance_m(fixes, previous_fix, fix)
    elapsed_s = fixes.time_s[fix] - fixes.time_s[previous_fix]
    weight = _END_WEIGHT if is_last or fix == previous_fix else min(elapsed_s / _INDEPENDENT_S, 1.0)
    east = north = 0.0
    if use_heading and fixes.heading[fix] != NO_HEADING and moved_m >= max(_MOVING_M, _MOVING_MPS * elapsed_s):
        east, north = _heading_vector(fixes, fix)
    return Sighting(fixes.x[fix], fixes.y[fix], max(GPS_ERROR_M, fixes.error_m[fix]), east, north, weight)


@inner_kernel
def step_between(fixes: Fixes, previous_fix: int, fix: int, may_be_underground: bool) -> Step:
    """Return the limits and the costs for a route between two fixes.

    The longer the time between them, the more a route may wind, and the less its length tells.
    """
    elapsed_s = fixes.time_s[fix] - fixes.time_s[previous_fix]
    straight_m = distance_m(fixes, previous_fix, fix)
    return Step(
        x=fixes.x[fix],
        y=fixes.y[fix],
        metres_per_cost=_LEAST_METRES_PER_COST + elapsed_s / _SECONDS_PER_EXTRA_METRE,
        longest_m=_DETOUR_FACTOR * straight_m + _DETOUR_M + _DETOUR_M_PER_S * elapsed_s,
        longest_s=elapsed_s + _SLACK_S,
        least_speed_mps=(straight_m - _SLACK_M) / elapsed_s,
        breach_m=_BREACH_M + _BREACH_M_PER_S * elapsed_s,
        tunnel_weight=_SILENT_TUNNEL_WEIGHT if may_be_underground else 1.0,
    )


@inner_kernel
def ends_silence(fixes: Fixes, todo: Ints, index: int) -> bool:
    """Say whether `todo[index]` came after a pause of several times the interval before it, or the one after."""
    usual_s = np.inf
    for later in (index - 1, index + 1):
        if 0 < later < len(todo) and todo[later - 1] != TRIP_BREAK and todo[later] != TRIP_BREAK:
            usual_s = min(usual_s, fixes.time_s[todo[later]] - fixes.time_s[todo[later - 1]])
    return bool(fixes.time_s[todo[index]] - fixes.time_s[todo[index - 1]] >= _SILENT_INTERVALS * usual_s)


@inner_kernel
def headings_agree(fixes: Fixes, first: int, end: int) -> bool:
    """Say whether a track's headings point the way that it moves. They may be stuck, or in another unit."""
    agreeing_m = 0.0
    moved_m = 0.0
    for fix in range(first + 1, end):
        if fixes.heading[fix] != NO_HEADING:
            east, north = _heading_vector(fixes, fix)
            agreeing_m += east * (fixes.x[fix] - fixes.x[fix - 1]) + north * (fixes.y[fix] - fixes.y[fix - 1])
            moved_m += distance_m(fixes, fix - 1, fix)
    return agreeing_m > _LEAST_AGREEMENT * moved_m


@inner_kernel
def _heading_vector(fixes: Fixes, fix: int) -> tuple[float, float]:
    radians = np.radians(float(fixes.heading[fix]))
    return np.sin(radians), np.cos(radians)
