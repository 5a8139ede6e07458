"""The matcher against fastmm, on the same tracks. Neither side's indexing or input conversion is timed."""

import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import fastmm
import numpy as np

from benchmarks.bench import XIAN, Bench, Row, best_s, threads, times
from tbi_graph.dataset.batches import track_keys
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.matcher import match_tracks
from tbi_graph.matching.roads import index_roads
from tbi_graph.matching.tracks import sort_rows, split_tracks
from tbi_graph.network.model import Network
from tbi_graph.store.sources import BUCKETS, E7_PER_DEGREE, row_range
from tbi_graph.store.workspace import WorkspaceState

_REPEATS = 3
_SAMPLE_FIXES = 250_000
FASTMM = {"max_candidates": 8, "candidate_search_radius": 50, "gps_error": 40, "reverse_tolerance": 50}
FASTMM_DENSE = FASTMM | {"max_candidates": 16, "gps_error": 80}


class Tracks(NamedTuple):
    """Fixes ready to match."""

    fixes: Fixes
    start: np.ndarray
    vehicle: list[str]

    def match(self, roads: object) -> np.ndarray:
        """Match them afresh."""
        self.fixes.fate[:] = Fate.MATCHED
        return match_tracks(roads, self.fixes, self.start).traversals


class Peer(NamedTuple):
    """fastmm, ready to match. Its matcher does not itself keep the graph alive."""

    graph: fastmm.Network
    matcher: fastmm.FastMapMatch


def run(bench: Bench) -> Iterator[Row]:
    """Simulated cities at two rates, and then each data folder."""
    for interval_s, share, settings in ((3, 0.01, FASTMM_DENSE), (15, 0.05, FASTMM)):
        city = bench.city(XIAN, share, interval_s=interval_s)
        yield from _race(
            bench, f"a fix every {interval_s} s", bench.loaded(city.roads, city.gps), settings, 1500, "8×", city.routes
        )
    for name, roads, gps in bench.folders():
        yield from _race(bench, name, bench.loaded(roads, gps), FASTMM, 3000, "10×", None)


def tracks_of(state: WorkspaceState, most: int | None = None, buckets: range = range(BUCKETS)) -> Tracks:
    """The stored fixes, or the first tracks among them."""
    table = row_range(state, "fixes", 0, 2**50, buckets).read()
    names, rows = track_keys("fixes", table)
    kept, start, _ = split_tracks(rows, sort_rows(rows), np.array([0, 2**50]), 300_000)
    start = start[start <= (most or start[-1])]
    kept = kept[: start[-1]]
    x, y = state.network.plane.project(*(table[name].to_numpy()[kept] / E7_PER_DEGREE for name in ("lon_e7", "lat_e7")))
    fixes = Fixes.plain(rows.time_ms[kept] / 1000, x, y, table["occupied"].to_numpy()[kept])
    return Tracks(fixes, start, names.take(rows.vehicle[kept[start[:-1]]]).to_pylist())


def _race(
    bench: Bench, name: str, state: WorkspaceState, settings: dict, table_m: int, target: str, truth: dict | None
) -> Iterator[Row]:
    network = state.network
    tracks = tracks_of(state, _SAMPLE_FIXES)
    roads = index_roads(network)
    timings = {}
    for count in (1, 2):
        with threads(count):
            timings[count] = best_s(lambda: tracks.match(roads), _REPEATS)
    passages = tracks.match(roads)
    track = np.searchsorted(tracks.start, passages["first_fix"], side="right") - 1
    ours = np.split(passages["edge"], np.searchsorted(track, np.arange(1, len(tracks.vehicle))))
    with silence():
        peer = fastmm_matcher(network, table_m, bench.kept / "fastmm")
        peer_s, theirs = min(run_fastmm(peer, tracks, settings) for _ in range(_REPEATS))
    rates = [f"{tracks.start[-1] / seconds / 1000:,.0f} k fixes/s" for seconds in (timings[1], peer_s, timings[2])]
    scores = [f", F1 {_f1(network, tracks, routes, truth):.4f}" if truth else "" for routes in (ours, theirs)]
    yield Row(
        f"matching on one thread, {name}",
        rates[0] + scores[0],
        f"fastmm: {rates[1]}{scores[1]}",
        times(peer_s / timings[1]),
        target,
        (1, 1),
    )
    yield Row("the same on two threads", rates[2], "one thread", times(timings[1] / timings[2]), "1.8×", (2, 1))


@contextmanager
def silence() -> Iterator[None]:
    """Fastmm logs to the standard output from C++, in the middle of the table."""
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def fastmm_matcher(network: Network, table_m: int, cache: Path) -> Peer:
    """Return fastmm for a network, with a table of the routes up to some length."""
    graph = fastmm.Network()
    start, x, y = network.shapes
    nodes = network.nodes
    for edge, (first, end) in enumerate(pairwise(start)):
        graph.add_edge(
            edge,
            source=int(nodes.tail[edge]),
            target=int(nodes.head[edge]),
            geom=list(zip(x[first:end], y[first:end], strict=True)),
        )
    graph.finalize()
    matcher = fastmm.FastMapMatch(
        graph, fastmm.TransitionMode.SHORTEST, max_distance_between_candidates=table_m, cache_dir=cache
    )
    return Peer(graph, matcher)


def run_fastmm(peer: Peer, tracks: Tracks, settings: dict) -> tuple[float, list[list[int]]]:
    """Return the seconds that fastmm takes, and each track's route."""
    points = list(zip(tracks.fixes.x.tolist(), tracks.fixes.y.tolist(), tracks.fixes.time_s.tolist(), strict=True))
    seconds = 0.0
    routes = []
    for first, end in pairwise(tracks.start):
        trajectory = fastmm.Trajectory.from_xyt_tuples(points[first:end])
        began = time.perf_counter()
        result = peer.matcher.match(trajectory, **settings)
        seconds += time.perf_counter() - began
        edges = (edge.edge_id for part in result.subtrajectories for segment in part.segments for edge in segment.edges)
        routes.append([edge for edge, _ in groupby(edges)])
    return seconds, routes


def _f1(network: Network, tracks: Tracks, routes: list, truth: dict[str, list[str]]) -> float:
    """By length. A true route's first and last edges count neither way."""
    hit_m = total_m = 0.0
    for vehicle, route in zip(tracks.vehicle, routes, strict=True):
        edges = [network.rows[edge_id] for edge_id in truth[vehicle]]
        true = Counter(edges[1:-1])
        found = Counter(map(int, route)) - Counter([edges[0], edges[-1]])
        hit_m += 2 * network.length_m[list((true & found).elements())].sum()
        total_m += network.length_m[list((true + found).elements())].sum()
    return hit_m / total_m
