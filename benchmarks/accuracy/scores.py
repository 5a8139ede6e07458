"""Score tbi's answers on one city, as seen through one kind of data."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import tbi_graph
from benchmarks.accuracy.variants import rankings
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_roads, load_speeds

PEAK = {"start": "07:30", "end": "08:30"}
CARS = "20% of cars, every 15 s"
_COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]
_SAME_HEAD_M = 50
_SAME_DIRECTION_DEGREES = 50
_TIMELY = pd.Timedelta(minutes=15)
_MOST_CASCADES = 5


class SavingScore(NamedTuple):
    """The hours that one repair saves, and three estimates of them."""

    true_h: float
    told_h: float
    delay_h: float
    """The delay in its queue, which is the plain estimate."""
    reseeded_h: float
    """What it saves in the same simulation with another seed. No estimate can be expected to do much better."""
    is_held: bool
    """Whether the interval of `told_h` holds the truth."""


def load_views(city: Path, scratch: Path) -> Iterator[tuple[str, Path]]:
    """Load each way of seeing a city into a workspace of its own, and yield its name and that workspace."""
    views: dict[str, tuple[Callable[..., Any], Callable[[], Any]]] = {
        CARS: (load_gps, lambda: city / "gps"),
        "5% of cars, every 30 s": (load_gps, lambda: _thinned(city / "gps", share=0.25, every=2)),
        "2% of cars, every 60 s": (load_gps, lambda: _thinned(city / "gps", share=0.1, every=4)),
        "five-minute speeds": (load_speeds, lambda: city / "speeds"),
    }
    if (city / "buses").is_dir():
        views["buses, every 15 s"] = (load_gps, lambda: city / "buses")
    for number, (name, (load, data)) in enumerate(views.items()):
        workspace = scratch / f"{city.name}-{number}"
        load_roads(city / "roads.geojson", workspace=workspace)
        load(data(), workspace=workspace)
        yield name, workspace


def read_truth(city: Path) -> dict[str, Any]:
    """Return what was planted."""
    return json.loads((city / "truth" / "planted.json").read_text())


def score_ranking(truth: dict[str, Any], workspace: Path) -> Counter[str]:
    """Count the planted bottlenecks that are among the first six of our ranking, and of each plain one."""
    planted = truth["bottlenecks"]
    network = Workspace(workspace).read().network
    chosen = {
        "tbi": [
            row["edge_id"] for row in tbi_graph.find_bottlenecks(workspace=workspace, k=6, resamples=0, **PEAK).rows()
        ]
    }
    chosen |= {row["method"]: row["edge_ids"] for row in tbi_graph.compare(workspace=workspace, k=6, **PEAK).rows()}
    scores = Counter(planted=len(planted))
    for method, edge_ids in chosen.items():
        edges = [network.rows[edge_id] for edge_id in edge_ids]
        places = [(network.edge_id[edge], *network.end_lonlat[edge], network.direction[edge]) for edge in edges]
        scores[method] = sum(any(_is_head(truth, head, *place) for place in places) for head in planted)
    return scores


def score_variants(truth: dict[str, Any], workspace: Path) -> Iterator[tuple[str, Counter[str]]]:
    """Count, for each variant of the queue model, the planted bottlenecks in its first six rows, and its other rows."""
    planted = truth["bottlenecks"]
    for name, rows in rankings(workspace, **PEAK):
        places = [(row["edge_id"], row["lon"], row["lat"], row["direction"]) for row in rows]
        found = sum(any(_is_head(truth, head, *place) for place in places[:6]) for head in planted)
        yield name, Counter(planted=len(planted), found=found, others=len(rows) - found)


def score_savings(truth: dict[str, Any], workspace: Path) -> list[SavingScore]:
    """Return the true saving of each repair on the first day, beside its estimates. One that is not listed has 0."""
    first_day = tbi_graph.list_days(workspace=workspace)[0]["date"]
    period = {"days": first_day, "start": "07:30", "end": "09:00"}
    rows = tbi_graph.find_bottlenecks(workspace=workspace, k=8, probe_share=truth["probe_share"], **period).rows()
    scores = []
    for head, true_h in truth["hours_saved_first_day"].items():
        own = (row for row in rows if _is_head(truth, head, row["edge_id"], row["lon"], row["lat"], row["direction"]))
        row = next(own, defaultdict(float))
        is_held = row["hours_saved_per_day_low"] <= true_h <= row["hours_saved_per_day_high"]
        reseeded_h = truth["hours_saved_reseeded"][head]
        scores.append(SavingScore(true_h, row["hours_saved_per_day"], row["delay_h_per_day"], reseeded_h, is_held))
    return scores


def score_cascades(truth: dict[str, Any], workspace: Path, **options: Any) -> Counter[str]:
    """Count the incidents that a top cascade holds alone and in time, those it starts from, and all other cascades."""
    *quiet_days, last_day = (day["date"] for day in tbi_graph.list_days(workspace=workspace))
    incidents = truth["incidents"]
    cascades = tbi_graph.find_cascades(last_day, workspace=workspace, **options).rows()
    scores = Counter(incidents=len(incidents), quiet_days=len(quiet_days))
    for incident in incidents:
        for cascade in cascades[:_MOST_CASCADES]:
            held = [other for other in incidents if other["edge_id"] in cascade["edge_ids"]]
            late = pd.Timestamp(cascade["start"]).tz_localize(None) - pd.Timestamp(incident["start"])
            if held == [incident] and abs(late) <= _TIMELY:
                scores.update(found=1, heads=int(cascade["head_edge_id"] == incident["edge_id"]))
                break
    scores["other_rows"] = len(cascades) - scores["found"]
    for day in quiet_days:
        scores["on_quiet_days"] += len(tbi_graph.find_cascades(day, workspace=workspace, **options).rows())
    return scores


def _is_head(truth: dict[str, Any], head: str, edge_id: str, lon: float, lat: float, direction: str) -> bool:
    """Say whether an edge is a planted one, or ends beside it in the same direction."""
    true = truth["heads"][head]
    apart_m = 111_200 * np.hypot(lat - true["lat"], (lon - true["lon"]) * np.cos(np.radians(lat)))
    turn = (45 * _COMPASS.index(direction) - true["bearing"] + 180) % 360 - 180
    return bool(edge_id == head or (apart_m <= _SAME_HEAD_M and abs(turn) <= _SAME_DIRECTION_DEGREES))


def _thinned(folder: Path, share: float, every: int) -> pd.DataFrame:
    """Return a share of a fleet's vehicles, each with one fix in so many."""
    fixes = pd.concat(map(pd.read_csv, sorted(folder.iterdir())), ignore_index=True)
    rng = np.random.default_rng(0)
    vehicle, ids = pd.factorize(fixes["vehicle_id"])
    is_kept = rng.random(len(ids)) < share
    phase = rng.integers(every, size=len(ids))
    return fixes[is_kept[vehicle] & (fixes.groupby(vehicle).cumcount() % every == phase[vehicle])]
