"""Score `tbi junctions` in some scenarios: its cycles and greens, and the time that its advice saves."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tbi_graph
from benchmarks.accuracy.morning import PROBE_SHARE
from benchmarks.accuracy.signals.retiming import advised_programs, hours_lost
from benchmarks.accuracy.signals.scenario import Scenario
from tbi_graph.arrays import usable_cores
from tbi_loaders import load_gps, load_roads

_SHARES = (PROBE_SHARE, 0.05)
_GREEN_WITHIN_S = 5
_FEWEST_VPH = 100
"""An approach with less traffic has its green left unscored."""
_TIMING = "| city | cars | cycles right | wrong | given to actuated or none | greens within 5 s | further off |"
_SAVING = "| city | hours lost | signals advised | saved by greens | range of runs | with offsets |"


def signal_tables(cities: Mapping[Path, Scenario], scratch: Path, runs: int) -> Iterator[str]:
    """Yield the two tables, in Markdown. Each city is a folder that `simulate_days` wrote."""
    timing, saving = [_TIMING, "| --- " * 7 + "|"], [_SAVING, "| --- " * 6 + "|"]
    for city, scenario in cities.items():
        truth = pd.read_csv(city / "truth.csv", dtype={"edge_id": str, "signal": str}).set_index("edge_id")
        for share in _SHARES:
            findings = _review(city, scratch / f"{city.name}-{share}", share)
            timing.append(f"| {city.name} | {share:.0%} | {_cycles(findings, truth)} | {_greens(findings, truth)} |")
            if share == PROBE_SHARE and runs:
                saving.append(f"| {city.name} | {_saved(scenario, findings, runs)} |")
    yield "\n".join(timing)
    yield "\n".join(saving)


def _review(city: Path, folder: Path, share: float) -> Mapping[str, Any]:
    """Load a share of a city's cars, and return what `find_junctions` finds."""
    (folder / "gps").mkdir(parents=True)
    rng = np.random.default_rng(0)
    for path in sorted((city / "gps").iterdir()):
        fixes = pd.read_csv(path)
        vehicles = fixes["vehicle_id"].unique()
        kept = vehicles[rng.random(len(vehicles)) < share / PROBE_SHARE]
        fixes[fixes["vehicle_id"].isin(kept)].to_csv(folder / "gps" / path.stem, index=False)
    workspace = folder / "workspace"
    load_roads(city / "roads.geojson", workspace=workspace)
    load_gps(folder / "gps", workspace=workspace)
    return tbi_graph.find_junctions(workspace=workspace, start="08:00", end="09:00", probe_share=share, k=1000).findings


def _cycles(findings: Mapping[str, Any], truth: pd.DataFrame) -> str:
    """Count the fixed signals with the right cycle, the rows with a wrong one, and those that should have none."""
    right, wrong, invented = set(), 0, 0
    for row in findings["junctions"]:
        if row["cycle_s"] is None:
            continue
        fixed = truth.loc[row["edge_ids"]].dropna(subset="cycle_s")
        matching = set(fixed["signal"][(fixed["cycle_s"] - row["cycle_s"]).abs() <= 1])
        right |= matching
        wrong += not matching and not fixed.empty
        invented += fixed.empty
    return f"{len(right)} of {truth.dropna(subset='cycle_s')['signal'].nunique()} | {wrong} | {invented}"


def _greens(findings: Mapping[str, Any], truth: pd.DataFrame) -> str:
    """Count the greens that are right, and those that are not though they are given as more than a lower bound."""
    true_s = truth.loc[truth["vehicles"] >= _FEWEST_VPH, "green_s"].dropna()
    told = pd.DataFrame(findings["approaches"]).set_index("edge_id").reindex(true_s.index)
    error_s = (told["green_s"] - true_s).abs()
    wrong = (error_s > _GREEN_WITHIN_S) & told["green_is_least"].eq(other=False)
    return f"{(error_s <= _GREEN_WITHIN_S).sum()} of {len(true_s)} | {wrong.sum()}"


def _saved(scenario: Scenario, findings: Mapping[str, Any], runs: int) -> str:
    programs = ["", *(advised_programs(scenario, findings, with_offsets=own) for own in (False, True))]
    with ThreadPoolExecutor(usable_cores()) as pool:
        running = {own: [pool.submit(hours_lost, scenario, own, run) for run in range(runs)] for own in set(programs)}
        before, greens, offsets = (np.array([job.result() for job in running[own]]) for own in programs)
    by_run = 1 - greens / before
    return (
        f"{before.mean():,.0f} | {sum(bool(row['advice']) for row in findings['junctions'])} | "
        f"{1 - greens.sum() / before.sum():.1%} | {by_run.min():.1%} to {by_run.max():.1%} | "
        f"{1 - offsets.sum() / before.sum():.1%}"
    )
