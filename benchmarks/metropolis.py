"""Half a million driven edges through Neo4j with its default heap, and a kill in the middle of a write."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import Bench, Row, command
from tbi_graph.network.model import Network
from tbi_graph.simulation.files import write_roads
from tbi_graph.simulation.streets import street_grid
from tbi_graph.store.connection import connect
from tbi_graph.store.workspace import Workspace

_STREETS = 356  # and as many avenues: 505,520 edges
_BLOCK_M = 120
_STEPS = 30
_VEHICLES_ON_AN_EDGE = 14
_JAMMED_SHARE = 0.03
_JAM_S = (900, 3000)
_JAM_SLOWNESS = 12
_PERIODS = """MATCH (p:Period {dataset: $dataset})
RETURN p.key AS key, COUNT { (p)-[:MEASURED]->() } AS edges, COUNT { (p)-[:HAS_SPELL]->() } AS spells ORDER BY key"""
_DRAFT_EDGES = "MATCH (:Draft {dataset: $dataset})-[m:MEASURED]->() RETURN count(m) AS edges"


def run(bench: Bench) -> Iterator[Row]:
    """Yield a row for the load, the kill, and the ranking by each model."""
    rng = np.random.default_rng(0)
    network = street_grid(max(round(_STREETS * bench.scale**0.5), 80), rng, _BLOCK_M)
    roads, trips = bench.scratch / "metropolis.geojson", bench.scratch / "metropolis.parquet"
    write_roads(network, roads)
    _wandering(network, rng).to_parquet(trips)
    workspace = bench.scratch / "metropolis"

    roads_s, _ = command("load", "roads", roads, "--workspace", workspace)
    seconds, peak_gb = command("load", "matched", trips, "--workspace", workspace)
    [everything] = _query(workspace, _PERIODS)
    job = f"loading {everything['edges']:,} driven edges, and their trips"
    yield Row(job, f"{roads_s:.0f} s and {seconds:.0f} s, {peak_gb:.2f} GB", target="the default heap")

    ranking = ["bottlenecks", "--from", "07:00", "--workspace", workspace]
    written = _kill_while_writing(ranking, workspace)
    half_periods = [period for period in _query(workspace, _PERIODS) if period != everything]
    job = f"a ranking killed after writing {written:,} of them"
    yield Row(job, f"{len(half_periods)} periods show in part", target="0")
    for model in ("spillback", "spread"):
        seconds, peak_gb = command(*ranking, "--model", model)
        job = f"the first ranking of them through Cypher, by {model}"
        yield Row(job, f"{seconds:.0f} s, {peak_gb:.2f} GB", target="the default heap")


def _wandering(network: Network, rng: np.random.Generator) -> pd.DataFrame:
    """Return the traversals of vehicles that turn at random for an hour, through some roads that are jammed."""
    vehicles = len(network) * _VEHICLES_ON_AN_EDGE // _STEPS
    onward = network.onward
    is_jammed = rng.random(len(network)) < _JAMMED_SHARE
    edge = rng.integers(len(network), size=vehicles)
    now_s = rng.uniform(-300, 3600, vehicles)
    steps = []
    for _ in range(_STEPS):
        in_jam = is_jammed[edge] & (now_s > _JAM_S[0]) & (now_s < _JAM_S[1])
        leave_s = now_s + network.length_m[edge] / network.nominal_speed_mps[edge] * np.where(in_jam, _JAM_SLOWNESS, 1)
        steps.append(pd.DataFrame({"vehicle_id": np.arange(vehicles), "row": edge, "enter": now_s, "leave": leave_s}))
        edge = onward.indices[onward.indptr[edge] + rng.integers(np.diff(onward.indptr)[edge])]
        now_s = leave_s
    table = pd.concat(steps)
    table["edge_id"] = pd.Categorical.from_codes(table.pop("row"), network.edge_id)
    for column in ("enter", "leave"):
        table[column] = pd.Timestamp("2026-03-02 07:00") + pd.to_timedelta(table[column].round(1), "s")
    return table


def _kill_while_writing(arguments: list[object], workspace: Path) -> int:
    """Run a command, kill it once its period has two batches, and return how many edges that had by then."""
    process = subprocess.Popen([sys.executable, "-m", "tbi_cli", *map(str, arguments)], stderr=subprocess.DEVNULL)
    seen = {0}
    while len(seen) < 3 and process.poll() is None:
        time.sleep(0.1)
        seen.add(_query(workspace, _DRAFT_EDGES)[0]["edges"])
    if process.poll() is not None:
        raise RuntimeError(f"The ranking ended by itself, with status {process.returncode}, before it could be killed.")
    process.kill()
    process.wait()
    return max(seen)


def _query(workspace: Path, cypher: str) -> list[dict]:
    """Query the graph as it stands, with no command to tidy it first."""
    with connect(None, Workspace(workspace).read().manifest.dataset) as graph:
        return graph.run_user_query(cypher, {})
