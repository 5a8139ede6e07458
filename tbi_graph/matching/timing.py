"""Work out when a vehicle entered and left each edge of its route."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel

_TINY_S = 1e-9  # keeps a divisor above zero
_LEAST_MOVE_M = 1.0  # gives a standing vehicle a finite pace


class Course(NamedTuple):
    """A route as a line, with the fixes along it. An edge is named here by its place in the route."""

    bound_m: Floats
    """Edge i runs from `bound_m[i]` to `bound_m[i + 1]`."""
    pace_s_m: Floats
    """The nominal pace of each edge."""
    position_m: Floats
    """Where each fix lies. It never decreases."""
    time_s: Floats
    """When each fix was taken."""


@kernel
def course_of(edges: Ints, length_m: Floats, pace_s_m: Floats, position_m: Floats, time_s: Floats) -> Course:
    """Lay a route out as a line.

    `length_m` and `pace_s_m` cover the whole network. `position_m` and `time_s` have a value for each fix, with
    positions measured from the start of the route's first edge.
    """
    course = Course(
        bound_m=np.zeros(len(edges) + 1),
        pace_s_m=np.empty(len(edges)),
        position_m=never_backwards(position_m),
        time_s=time_s,
    )
    for index, edge in enumerate(edges):
        course.bound_m[index + 1] = course.bound_m[index] + length_m[edge]
        course.pace_s_m[index] = pace_s_m[edge]
    return course


@kernel
def time_course(course: Course) -> tuple[Floats, Floats]:
    """Return the n + 1 times at the bounds of a course's n edges, and the metres driven on each edge.

    The first and last edge are driven only in part.
    """
    edge_count = len(course.pace_s_m)
    crossed_s = np.empty(edge_count + 1)
    _time_bounds(course, crossed_s)

    driven_m = np.empty(edge_count)
    for index in range(edge_count):
        overlap_m = _overlap_m(course, index, course.position_m[0], course.position_m[-1])
        driven_m[index] = max(overlap_m, 0.0)
    return crossed_s, driven_m


@kernel
def never_backwards(position_m: Floats) -> Floats:
    """Return the nearest non-decreasing positions (isotonic regression), which averages out jitter.

    Each position starts a block of its own, which is pooled with the block before for as long as that lies ahead.
    """
    mean_m = np.empty(len(position_m))
    size = np.empty(len(position_m), np.int64)
    block_count = 0
    for position in position_m:
        block = block_count
        mean_m[block] = position
        size[block] = 1
        while block > 0 and mean_m[block - 1] > mean_m[block]:
            block -= 1
            total_m = mean_m[block] * size[block] + mean_m[block + 1] * size[block + 1]
            size[block] += size[block + 1]
            mean_m[block] = total_m / size[block]
        block_count = block + 1

    # Give each fix its block's mean. Going backwards overwrites no mean that is still needed.
    fix = len(position_m)
    for block in range(block_count - 1, -1, -1):
        for _ in range(size[block]):
            fix -= 1
            mean_m[fix] = mean_m[block]
    return mean_m


@inner_kernel
def _time_bounds(course: Course, crossed_s: Floats) -> None:
    """Fill `crossed_s` with the time at which the vehicle crossed each bound of the course.

    Bounds before the first fix get that fix's time, and bounds after the last fix get the last one's.
    """
    edge = _edge_at(course, 0, course.position_m[0])
    for bound in range(edge + 1):
        crossed_s[bound] = course.time_s[0]

    for fix in range(len(course.time_s) - 1):
        next_edge = _edge_at(course, edge, course.position_m[fix + 1])
        if next_edge != edge:
            _share_out_time(course, fix, edge, next_edge, crossed_s)
            edge = next_edge

    for bound in range(edge + 1, len(crossed_s)):
        crossed_s[bound] = course.time_s[-1]


@inner_kernel
def _edge_at(course: Course, edge: int, position_m: float) -> int:
    """Return the edge that holds a position, looking onwards from `edge`."""
    while edge + 1 < len(course.pace_s_m) and course.bound_m[edge + 1] < position_m:
        edge += 1
    return edge


@inner_kernel
def _share_out_time(course: Course, fix: int, first_edge: int, last_edge: int, crossed_s: Floats) -> None:
    """Time the bounds between `fix`, which lies on `first_edge`, and the next fix, which lies on `last_edge`.

    Time follows the edges' nominal speeds. But a vehicle that was seen crawling on an edge is
    taken to crawl over the rest of it, so that a wait does not leak onto the free road beside it.
    """
    from_m = course.position_m[fix]
    to_m = course.position_m[fix + 1]
    elapsed_s = course.time_s[fix + 1] - course.time_s[fix]
    nominal_s = _TINY_S
    for edge in range(first_edge, last_edge + 1):
        nominal_s += _overlap_m(course, edge, from_m, to_m) * course.pace_s_m[edge]

    # Crawling on the first and the last edge may account for the time beyond the nominal, but for no more.
    first_crawl_s = _crawl_s(course, fix - 1, first_edge, _overlap_m(course, first_edge, from_m, to_m))
    last_crawl_s = _crawl_s(course, fix + 1, last_edge, _overlap_m(course, last_edge, from_m, to_m))
    crawl_s = first_crawl_s + last_crawl_s
    delay_s = max(elapsed_s - nominal_s, 0.0)
    crawl_share = min(delay_s / (crawl_s + _TINY_S), 1.0)

    # The time that remains stretches all edges alike.
    stretch = (elapsed_s - crawl_share * crawl_s) / nominal_s
    now_s = course.time_s[fix] + crawl_share * first_crawl_s
    for edge in range(first_edge, last_edge):
        now_s += _overlap_m(course, edge, from_m, to_m) * course.pace_s_m[edge] * stretch
        crossed_s[edge + 1] = now_s


@inner_kernel
def _overlap_m(course: Course, edge: int, from_m: float, to_m: float) -> float:
    """Return how much of an edge lies between two positions. It is negative if the edge lies outside them."""
    return float(min(course.bound_m[edge + 1], to_m) - max(course.bound_m[edge], from_m))


@inner_kernel
def _crawl_s(course: Course, fix: int, edge: int, distance_m: float) -> float:
    """Return the time lost over `distance_m` at the pace from `fix` to the next, or 0 unless both lie on `edge`."""
    if fix < 0 or fix + 1 >= len(course.time_s):
        return 0.0
    from_m = course.position_m[fix]
    to_m = course.position_m[fix + 1]
    if from_m < course.bound_m[edge] or to_m > course.bound_m[edge + 1]:
        return 0.0
    elapsed_s = course.time_s[fix + 1] - course.time_s[fix]
    pace_s_m = elapsed_s / max(to_m - from_m, _LEAST_MOVE_M)
    lost_s_m = max(pace_s_m - course.pace_s_m[edge], 0.0)
    return float(lost_s_m * distance_m)
