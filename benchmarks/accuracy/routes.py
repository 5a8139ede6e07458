"""Match real tracks whose routes are known, at several rates, and print the scores beside fastmm's.

Each folder within the data folder has one track: `roads.*`, `gps.*` with `time`, `lon` and `lat`, and `route.txt`
with an edge id to a line.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.matching import FASTMM, FASTMM_DENSE, Tracks, fastmm_matcher, run_fastmm, silence
from tbi_graph.matching.fixes import UNKNOWN, Fixes
from tbi_graph.matching.roads import index_roads
from tbi_graph.network.model import Network
from tbi_loaders.notes import collecting
from tbi_loaders.roads.formats import read_network

_INTERVALS_S = (1, 10, 30, 60)
_MAX_GAP_S = 300
_TABLE_M = 4000
_SETTINGS = (FASTMM, FASTMM_DENSE)


def main() -> None:
    """Print a row for each interval between fixes. fastmm gets the better of two settings in each."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy.routes", description=__doc__)
    parser.add_argument("data", type=Path)
    totals: dict[tuple[int, int | str], np.ndarray] = defaultdict(lambda: np.zeros(2))
    trips: Counter[int] = Counter()
    for folder in sorted(parser.parse_args().data.iterdir()):
        with collecting():
            network = read_network(next(folder.glob("roads.*")))
        roads = index_roads(network)
        fixes = pd.read_csv(next(folder.glob("gps.*")))
        edge_ids = (folder / "route.txt").read_text().split()
        true = Counter(network.rows[edge_id] for edge_id in edge_ids if edge_id in network.rows)
        with tempfile.TemporaryDirectory() as scratch, silence():
            peer = fastmm_matcher(network, _TABLE_M, Path(scratch))
            for interval_s in _INTERVALS_S:
                tracks = _thinned(network, fixes, interval_s)
                traversals = tracks.match(roads)
                trips[interval_s] += len(set(traversals["first_fix"]))
                totals[interval_s, "tbi"] += _f1_terms(network, true, traversals["edge"].tolist())
                for number, settings in enumerate(_SETTINGS):
                    _, routes = run_fastmm(peer, tracks, settings)
                    totals[interval_s, number] += _f1_terms(network, true, [edge for own in routes for edge in own])

    f1 = {key: hit_m / total_m for key, (hit_m, total_m) in totals.items()}
    print("| a fix every | F1 of tbi | F1 of fastmm | tbi's trips |\n| --- | --- | --- | --- |")
    for interval_s in _INTERVALS_S:
        theirs = max(f1[interval_s, number] for number in range(len(_SETTINGS)))
        print(f"| {interval_s} s | {f1[interval_s, 'tbi']:.4f} | {theirs:.4f} | {trips[interval_s]} |")


def _thinned(network: Network, fixes: pd.DataFrame, interval_s: int) -> Tracks:
    """Return the first fix in each interval, and the last of all."""
    is_kept = ~((fixes["time"] - fixes["time"].iloc[0]) // interval_s).duplicated()
    is_kept.iloc[-1] = True
    kept = fixes[is_kept]
    time_s = np.array(kept["time"], float)
    x, y = network.plane.project(np.array(kept["lon"]), np.array(kept["lat"]))
    start = np.array([0, *(np.flatnonzero(np.diff(time_s) > _MAX_GAP_S) + 1), len(time_s)])
    return Tracks(Fixes.plain(time_s, x, y, np.full(len(x), UNKNOWN, np.int8)), start, [])


def _f1_terms(network: Network, true: Counter[int], route: list[int]) -> tuple[float, float]:
    """Return twice the metres that two routes share, and the metres of both."""
    found = Counter(route)
    shared_m = network.length_m[list((true & found).elements())].sum()
    return 2 * shared_m, network.length_m[list((true + found).elements())].sum()


if __name__ == "__main__":
    main()
