"""Clean, match and time many tracks, on all cores."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, grown, inner_kernel, kernel, usable_cores
from tbi_graph.matching.cleaning import TRIP_BREAK, clean
from tbi_graph.matching.evidence import headings_agree
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.halts import HALT, find_halts, note_parking
from tbi_graph.matching.roads import RoadIndex
from tbi_graph.matching.routes import Lattice, Route, new_lattice
from tbi_graph.matching.search import Search, new_search
from tbi_graph.matching.timing import course_of, time_course
from tbi_graph.matching.viterbi import match_trip

_FIXES_PER_TASK = 20_000
_TRAVERSALS_PER_FIX = 2  # a first guess at the room needed, which grows on demand
_SHORTEST_TRIP_M = 30.0

TRAVERSAL = np.dtype([("first_fix", "i8"), ("enter_s", "f8"), ("leave_s", "f8"), ("edge", "i4"), ("driven_m", "f4")])
"""A vehicle's passage over an edge. `first_fix` is the first of its trip."""


class Matched(NamedTuple):
    """What some tracks were matched to, in their order."""

    traversals: np.ndarray
    """`TRAVERSAL` records."""
    halts: np.ndarray
    """`HALT` records."""


def match_tracks(roads: RoadIndex, fixes: Fixes, track_start: Ints) -> Matched:
    """Return the traversals and the halts of every track, and set the fate of every fix.

    Track t is the fixes from `track_start[t]` up to `track_start[t + 1]`.
    """

    def run_task(task_track_start: Ints) -> Matched:
        longest_track = int(np.diff(task_track_start).max())
        fix_count = task_track_start[-1] - task_track_start[0]
        lattice = new_lattice(longest_track)
        traversals = np.empty(_TRAVERSALS_PER_FIX * fix_count, TRAVERSAL)
        matched = _match(roads, new_search(roads), lattice, fixes, task_track_start, traversals)
        for records in matched:
            records["edge"] = roads.network_row[records["edge"]]
        return matched

    pool = ThreadPoolExecutor(usable_cores())
    try:
        results = list(pool.map(run_task, _split_into_tasks(track_start)))
    finally:
        pool.shutdown(cancel_futures=True)
    return Matched(
        np.concatenate([np.empty(0, TRAVERSAL), *(result.traversals for result in results)]),
        np.concatenate([np.empty(0, HALT), *(result.halts for result in results)]),
    )


def _split_into_tasks(track_start: Ints) -> list[Ints]:
    """Return slices of `track_start` that each hold whole tracks, with about `_FIXES_PER_TASK` fixes in all."""
    track_count = len(track_start) - 1
    even_cuts = np.arange(0, track_start[-1], _FIXES_PER_TASK)
    first_tracks = np.searchsorted(track_start, even_cuts)
    bounds = np.unique(np.append(first_tracks, track_count))
    return [track_start[first : end + 1] for first, end in pairwise(bounds)]


@kernel
def _match(
    roads: RoadIndex, search: Search, lattice: Lattice, fixes: Fixes, track_start: Ints, traversals: np.ndarray
) -> Matched:
    """Match some tracks. The traversals are written into `traversals`, or into a larger copy of it."""
    kept = np.empty(len(lattice.place), np.int64)
    size = 0
    halts = np.zeros(track_start[-1] - track_start[0] + 1, HALT)
    halt_count = 0
    for track in range(len(track_start) - 1):
        kept_count = clean(fixes, track_start[track], track_start[track + 1], kept)
        use_heading = headings_agree(fixes, track_start[track], track_start[track + 1])
        done = 0
        while done < kept_count:
            route, used = match_trip(roads, search, lattice, fixes, kept[done:kept_count], use_heading)
            done += used
            if kept[done - 1] == TRIP_BREAK and len(route.edges):
                from_s = fixes.time_s[kept[done - 2]]
                note_parking(halts[halt_count], route.fix[0], route.edges[-1], from_s, fixes.time_s[kept[done]])
                halt_count += 1
            if _is_too_short(route):
                for fix in route.fix:
                    fixes.fate[fix] = Fate.TOO_SHORT
                continue
            time_s = np.empty(len(route.fix))
            for index, fix in enumerate(route.fix):
                time_s[index] = fixes.time_s[fix]
            course = course_of(route.edges, roads.length_m, roads.pace_s_m, route.position_m, time_s)
            crossed_s, driven_m = time_course(course)
            if size + len(route.edges) > len(traversals):
                traversals = grown(traversals, size + len(route.edges))
            size = _append_traversals(route, crossed_s, driven_m, traversals, size)
            halt_count = find_halts(course, route.edges, route.fix[0], halts, halt_count)
    return Matched(traversals[:size], halts[:halt_count].copy())


@inner_kernel
def _is_too_short(route: Route) -> bool:
    """Return whether a route has too few fixes, or covers too little ground, to count as a trip."""
    if len(route.fix) < 2:
        return True
    return bool(route.position_m[-1] - route.position_m[0] < _SHORTEST_TRIP_M)


@inner_kernel
def _append_traversals(route: Route, crossed_s: Floats, driven_m: Floats, traversals: np.ndarray, size: int) -> int:
    """Write a record for each edge that the vehicle moved on, from row `size` onwards, and return the new size."""
    for index, edge in enumerate(route.edges):
        if driven_m[index] > 0:
            traversal = traversals[size]
            traversal["first_fix"] = route.fix[0]
            traversal["edge"] = edge
            traversal["driven_m"] = driven_m[index]
            traversal["enter_s"] = crossed_s[index]
            traversal["leave_s"] = crossed_s[index + 1]
            size += 1
    return size
