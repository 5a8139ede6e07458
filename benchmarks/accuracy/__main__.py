"""Simulate fresh cities in Eclipse SUMO, run tbi on them, and print the tables of docs/evaluation.md."""

import argparse
import logging
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.accuracy.tables import tables
from benchmarks.bench import ensure_server


def main() -> None:
    """Simulate each seed that is not kept yet, and then score every city in the folder."""
    arguments = _arguments()
    logging.getLogger("tbi").setLevel(logging.ERROR)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        kept = arguments.keep or scratch / "cities"
        for seed in arguments.seeds:
            _simulate(arguments, seed, kept)
        cities = sorted(path.parents[1] for path in kept.glob("*/truth/planted.json"))
        if not cities:
            sys.exit("There is no city to score. Name some --seeds.")
        ensure_server(scratch, stack)
        print(f"Cities: {', '.join(city.name for city in cities)}")
        for table in tables(cities, scratch, arguments.variants):
            print(f"\n{table}", flush=True)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="*", default=[], help="one city for each")
    parser.add_argument("--osm", type=Path, help="OpenStreetMap XML; by default the streets are a grid")
    parser.add_argument("--box", help="the part of it to keep, as west,south,east,north")
    parser.add_argument("--grid-size", type=int, default=16, help="junctions along a side of the grid")
    parser.add_argument("--trips", type=int, default=8000, help="in a morning")
    parser.add_argument("--queue", type=int, default=60, help="the most vehicles that a fault holds back")
    parser.add_argument("--gap-m", type=float, default=700, help="the least distance between two faults")
    parser.add_argument("--days", type=int, default=8)
    parser.add_argument("--bus-lines", type=int, default=0)
    parser.add_argument("--variants", action="store_true", help="also leave out each term and rule in turn")
    parser.add_argument("--keep", type=Path, help="keep the cities here, and score all that are here")
    return parser.parse_args()


def _simulate(arguments: argparse.Namespace, seed: int, kept: Path) -> None:
    from benchmarks.accuracy.city import CityPlan, UnsoundCityError, simulate_city

    streets = arguments.osm.name.partition(".")[0] if arguments.osm else "grid"
    city = kept / f"{streets}-{seed}"
    if (city / "truth" / "planted.json").exists():
        return
    settings = {name: value for name, value in vars(arguments).items() if name in CityPlan.__annotations__}
    print(f"Simulating {city.name}", file=sys.stderr)
    try:
        simulate_city(CityPlan(seed=seed, **settings), city)
    except UnsoundCityError as error:
        print(f"Left out {city.name}: {error}. Try another seed.", file=sys.stderr)


if __name__ == "__main__":
    main()
