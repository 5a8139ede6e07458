"""Clean, match and time many tracks, on all cores."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from tbi_graph.arrays import Ints, grown, kernel, usable_cores
from tbi_graph.matching.cleaning import clean
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.roads import RoadIndex
from tbi_graph.matching.search import Search, new_search
from tbi_graph.matching.timing import time_route
from tbi_graph.matching.viterbi import Lattice, match_trip, new_lattice

_FIXES_PER_TASK = 20_000
_SHORTEST_TRIP_M = 30.0

TRAVERSAL = np.dtype([("first_fix", "i8"), ("enter_s", "f8"), ("leave_s", "f8"), ("edge", "i4"), ("driven_m", "f4")])
"""A vehicle's passage over an edge. `first_fix` is the first of its trip."""


def match_tracks(roads: RoadIndex, fixes: Fixes, track_start: Ints) -> np.ndarray:
    """Return the passages of every track in order, and set the fate of every fix.

    Track t is the fixes from `track_start[t]` up to `track_start[t + 1]`.
    """

    def match_some(starts: Ints) -> np.ndarray:
        lattice = new_lattice(int(np.diff(starts).max()))
        room = np.empty(2 * (starts[-1] - starts[0]), TRAVERSAL)
        return _match(roads, new_search(roads), lattice, fixes, starts, room)

    cuts = np.unique(np.searchsorted(track_start, np.arange(0, track_start[-1], _FIXES_PER_TASK)))
    bounds = np.unique(np.append(cuts, len(track_start) - 1))
    pool = ThreadPoolExecutor(usable_cores())
    try:
        found = list(pool.map(match_some, (track_start[a : b + 1] for a, b in pairwise(bounds))))
    finally:
        pool.shutdown(cancel_futures=True)
    return np.concatenate([np.empty(0, TRAVERSAL), *found])


@kernel
def _match(
    roads: RoadIndex, search: Search, lattice: Lattice, fixes: Fixes, starts: Ints, out: np.ndarray
) -> np.ndarray:
    kept = np.empty(len(lattice.fix), np.int64)
    size = 0
    for track in range(len(starts) - 1):
        count, done = clean(fixes, starts[track], starts[track + 1], kept), 0
        while done < count:
            route, used = match_trip(roads, search, lattice, fixes, kept[done:count])
            done += used
            time_s = np.empty(len(route.fix))
            for at, fix in enumerate(route.fix):
                time_s[at] = fixes.time_s[fix]
            if len(time_s) < 2 or route.position_m[-1] - route.position_m[0] < _SHORTEST_TRIP_M:
                for fix in route.fix:
                    fixes.fate[fix] = Fate.TOO_SHORT
                continue
            crossed_s, driven_m = time_route(route.edges, roads.length_m, roads.pace_s_m, route.position_m, time_s)
            if size + len(driven_m) > len(out):
                out = grown(out, size + len(driven_m))
            for at, edge in enumerate(route.edges):
                if driven_m[at] > 0:
                    passage = out[size]
                    passage["first_fix"], passage["edge"], passage["driven_m"] = (
                        route.fix[0],
                        edge,
                        driven_m[at],
                    )
                    passage["enter_s"], passage["leave_s"] = crossed_s[at], crossed_s[at + 1]
                    size += 1
    return out[:size]
