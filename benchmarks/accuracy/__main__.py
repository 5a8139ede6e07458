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
        if arguments.scenario or arguments.signals:
            ensure_server(scratch, stack)
            _score_signals(arguments, kept, scratch)
            return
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
    parser.add_argument("--signals", action="store_true", help="draw signal plans for each seed, and score junctions")
    parser.add_argument("--scenario", type=Path, nargs="+", default=[], help="score junctions in a one-hour .sumocfg")
    parser.add_argument("--runs", type=int, default=5, help="mornings with the advice on signals, and without")
    parser.add_argument("--keep", type=Path, help="keep the cities here, and score all that are here")
    return parser.parse_args()


def _score_signals(arguments: argparse.Namespace, kept: Path, scratch: Path) -> None:
    from benchmarks.accuracy.signals import days, plans, scenario, scores

    configs = {kept / config.resolve().parents[1].name: config for config in arguments.scenario}
    for seed in arguments.seeds:
        city = kept / f"signals-{_streets(arguments)}-{seed}"
        streets = (arguments.osm, arguments.box, arguments.grid_size)
        configs[city] = plans.write_scenario(city / "scenario", seed, *streets, arguments.trips)
    cities = {city: scenario.Scenario(config.resolve()) for city, config in configs.items()}
    for city, own in cities.items():
        if not (city / "truth.csv").exists():
            print(f"Simulating {city.name}", file=sys.stderr)
            days.simulate_days(own, arguments.days, city)
    print(*scores.signal_tables(cities, scratch, arguments.runs), sep="\n\n")


def _streets(arguments: argparse.Namespace) -> str:
    return arguments.osm.name.partition(".")[0] if arguments.osm else "grid"


def _simulate(arguments: argparse.Namespace, seed: int, kept: Path) -> None:
    from benchmarks.accuracy.city import CityPlan, UnsoundCityError, simulate_city

    city = kept / f"{_streets(arguments)}-{seed}"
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
