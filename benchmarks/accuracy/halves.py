"""Do two halves of a real fleet find the same bottlenecks? Each file in the GPS folder must be one vehicle's."""

import argparse
import logging
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import tbi_graph
from benchmarks.accuracy.variants import rankings
from benchmarks.bench import ensure_server
from tbi_loaders import load_gps, load_roads

_PERIODS = (("07:30", "09:30"), ("17:00", "19:00"))
_MIDDAY = {"days": "workdays", "start": "10:00", "end": "15:00"}
_TOP = 20
_SAME_PLACE_M = 150
_COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]


def main() -> None:
    """Print, for each random split and each peak, how many of one half's top twenty the other half has too."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy.halves", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with roads.* and gps/")
    parser.add_argument("--tz", required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(31, 39))
    parser.add_argument("--variants", action="store_true", help="also leave out each term of the queue model in turn")
    parser.add_argument("--cycles", action="store_true", help="compare the signals' cycles instead")
    arguments = parser.parse_args()
    logging.getLogger("tbi").setLevel(logging.ERROR)
    files = sorted((arguments.data / "gps").iterdir())
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        ensure_server(scratch, stack)
        for seed in arguments.seeds:
            order = np.random.default_rng(seed).permutation(len(files))
            halves = [scratch / f"{seed}-{half}" for half in (0, 1)]
            for half, workspace in enumerate(halves):
                load_roads(next(arguments.data.glob("roads.*")), workspace=workspace)
                load_gps([files[number] for number in order[half::2]], tz=arguments.tz, workspace=workspace)
            if arguments.cycles:
                print(f"seed {seed}: {_cycles_in_common(*halves)}", flush=True)
                continue
            for start, end in _PERIODS:
                period = {"days": "workdays", "start": start, "end": end}
                first, second = (
                    tbi_graph.find_bottlenecks(workspace=half, k=_TOP, resamples=0, **period).rows() for half in halves
                )
                print(f"seed {seed}, {start} to {end}: {agreement(first, second):g} of {_TOP}", flush=True)
                if arguments.variants:
                    one, other = (dict(rankings(half, **period)) for half in halves)
                    print(*(f"  {name}: {agreement(one[name], other[name]):g}" for name in one), sep="\n")


def _cycles_in_common(*halves: Path) -> str:
    """Say how many of the junctions to which both halves give a cycle get the same one, to within a second."""
    first, second = (
        {
            edge_id: (row["rank"], row["cycle_s"])
            for row in tbi_graph.find_junctions(workspace=half, k=1000, **_MIDDAY).rows()
            for edge_id in row["edge_ids"]
            if row["cycle_s"]
        }
        for half in halves
    )
    pairs = {(first[edge_id], second[edge_id]) for edge_id in first.keys() & second.keys()}
    agreeing = sum(abs(one_s - other_s) <= 1 for (_, one_s), (_, other_s) in pairs)
    return f"{agreeing} of {len(pairs)} cycles agree"


def agreement(first: list[dict], second: list[dict]) -> float:
    """Count the rows of a ranking that the other has nearby, within a point of the compass. Average the two ways."""
    is_same = np.array([[_is_same_place(row, other) for other in second] for row in first], bool, ndmin=2)
    return (is_same.any(axis=0).sum() + is_same.any(axis=1).sum()) / 2


def _is_same_place(row: dict, other: dict) -> bool:
    east_degrees = (row["lon"] - other["lon"]) * np.cos(np.radians(row["lat"]))
    points_apart = (_COMPASS.index(row["direction"]) - _COMPASS.index(other["direction"])) % len(_COMPASS)
    return 111_200 * np.hypot(east_degrees, row["lat"] - other["lat"]) <= _SAME_PLACE_M and points_apart in (0, 1, 7)


if __name__ == "__main__":
    main()
