"""Work out when a vehicle entered and left each edge of its route."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel


class Course(NamedTuple):
    """A route as a line: edge i runs from `bound_m[i]` to `bound_m[i + 1]`."""

    bound_m: Floats
    pace_s_m: Floats
    position_m: Floats
    time_s: Floats


@kernel
def time_route(
    edges: Ints, length_m: Floats, pace_s_m: Floats, position_m: Floats, time_s: Floats
) -> tuple[Floats, Floats]:
    """Return the times at the bounds of a route's edges, and the metres driven on each.

    The first and last edge are driven only in part.
    """
    course = Course(np.zeros(len(edges) + 1), np.empty(len(edges)), never_backwards(position_m), time_s)
    for at, edge in enumerate(edges):
        course.bound_m[at + 1], course.pace_s_m[at] = course.bound_m[at] + length_m[edge], pace_s_m[edge]
    crossed_s, driven_m = np.empty(len(edges) + 1), np.empty(len(edges))
    _cross(course, crossed_s)
    for at in range(len(edges)):
        driven_m[at] = max(_within(course, at, course.position_m[0], course.position_m[-1]), 0.0)
    return crossed_s, driven_m


@kernel
def never_backwards(position_m: Floats) -> Floats:
    """The nearest non-decreasing positions (isotonic regression), which averages out jitter."""
    mean, size = np.empty(len(position_m)), np.empty(len(position_m), np.int64)
    blocks = 0
    for position in position_m:
        mean[blocks], size[blocks] = position, 1
        while blocks and mean[blocks - 1] > mean[blocks]:
            blocks -= 1
            total = mean[blocks] * size[blocks] + mean[blocks + 1] * size[blocks + 1]
            size[blocks] += size[blocks + 1]
            mean[blocks] = total / size[blocks]
        blocks += 1
    at = len(position_m)
    for block in range(blocks - 1, -1, -1):
        for _ in range(size[block]):
            at -= 1
            mean[at] = mean[block]
    return mean


@inner_kernel
def _within(course: Course, edge: int, from_m: float, to_m: float) -> float:
    return float(min(course.bound_m[edge + 1], to_m) - max(course.bound_m[edge], from_m))


@inner_kernel
def _cross(course: Course, crossed_s: Floats) -> None:
    """Share out the time between each two fixes over the edges between them.

    Time follows the edges' nominal speeds. But a vehicle that was seen crawling on an edge is
    taken to crawl over the rest of it, so that a wait does not leak onto the free road beside it.
    """
    edges = len(course.pace_s_m)
    crossed_s[0], first = course.time_s[0], 0
    while first + 1 < edges and course.bound_m[first + 1] < course.position_m[0]:
        first += 1
        crossed_s[first] = course.time_s[0]
    for fix in range(len(course.time_s) - 1):
        from_m, to_m = course.position_m[fix], course.position_m[fix + 1]
        last = first
        while last + 1 < edges and course.bound_m[last + 1] < to_m:
            last += 1
        if last == first:
            continue
        nominal_s = 1e-9
        for edge in range(first, last + 1):
            nominal_s += _within(course, edge, from_m, to_m) * course.pace_s_m[edge]
        elapsed_s = course.time_s[fix + 1] - course.time_s[fix]
        leaving_s = _crawl_s(course, fix - 1, first, _within(course, first, from_m, to_m))
        joining_s = _crawl_s(course, fix + 1, last, _within(course, last, from_m, to_m))
        granted = min(max(elapsed_s - nominal_s, 0.0) / (leaving_s + joining_s + 1e-9), 1.0)
        stretch = (elapsed_s - granted * (leaving_s + joining_s)) / nominal_s
        now_s = course.time_s[fix] + granted * leaving_s
        for edge in range(first, last):
            now_s += _within(course, edge, from_m, to_m) * course.pace_s_m[edge] * stretch
            crossed_s[edge + 1] = now_s
        first = last
    for edge in range(first, edges):
        crossed_s[edge + 1] = course.time_s[-1]


@inner_kernel
def _crawl_s(course: Course, fix: int, edge: int, metres: float) -> float:
    """The time lost over `metres` at the pace from `fix` to the next, if both lie on `edge`."""
    if fix < 0 or fix + 1 >= len(course.time_s):
        return 0.0
    from_m, to_m = course.position_m[fix], course.position_m[fix + 1]
    if from_m < course.bound_m[edge] or to_m > course.bound_m[edge + 1]:
        return 0.0
    pace_s_m = (course.time_s[fix + 1] - course.time_s[fix]) / max(to_m - from_m, 1.0)
    return float(max(pace_s_m - course.pace_s_m[edge], 0.0) * metres)
