"""Simulate some mornings of a scenario, and write its roads and its GPS beside the truth about each edge."""

import tempfile
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from benchmarks.accuracy import streets
from benchmarks.accuracy.morning import INTERVAL_S, PROBE_SHARE, read_fixes
from benchmarks.accuracy.signals.scenario import HOUR_S, SHOULDER_S, Scenario

_NOISE_M = 8.0


def simulate_days(scenario: Scenario, days: int, out: Path) -> None:
    """Write `roads.geojson`, `gps/`, and last of all `truth.csv`, which is of the mean hour from 08:00."""
    (out / "gps").mkdir(parents=True, exist_ok=True)
    streets.write_roads(scenario.net, scenario.edges, out / "roads.geojson")
    lost_s: Counter[str] = Counter()
    vehicles: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        record = (
            f'<edgeData id="peak" file="{folder / "edges.xml"}" begin="{SHOULDER_S}" end="{SHOULDER_S + HOUR_S}" '
            'withInternal="true" excludeEmpty="true"/>'
        )
        reports = ["--fcd-output", folder / "fixes.xml", f"--device.fcd.period={INTERVAL_S}"]
        for number, date in enumerate(pd.bdate_range("2026-03-02", periods=days)):
            rng = np.random.default_rng(number)
            scenario.write_demand(folder, rng, PROBE_SHARE)
            scenario.simulate(folder, number, record, *reports, "--fcd-output.attributes=x,y")
            start = date + pd.Timedelta(seconds=8 * HOUR_S - SHOULDER_S)
            _as_gps(scenario, read_fixes(folder / "fixes.xml"), start, rng).to_csv(
                out / "gps" / f"{date:%F}.csv.gz", index=False
            )
            _add_up(scenario, folder / "edges.xml", lost_s, vehicles)
    rows = [
        _timing(scenario, edge)
        | {"lost_h": lost_s[edge.getID()] / HOUR_S / days, "vehicles": vehicles[edge.getID()] / days}
        for edge in scenario.edges
    ]
    pd.DataFrame(rows).to_csv(out / "truth.csv", index=False)


def _as_gps(scenario: Scenario, fixes: pd.DataFrame, start: pd.Timestamp, rng: np.random.Generator) -> pd.DataFrame:
    x, y = fixes[["x", "y"]].to_numpy().T + rng.normal(0, _NOISE_M, (2, len(fixes)))
    lon, lat = streets.to_lonlat(scenario.net, x, y)
    return pd.DataFrame(
        {
            "vehicle_id": f"{start:%m%d}-" + fixes["vehicle"].astype(str),
            "timestamp": start + pd.to_timedelta(fixes["t"], "s"),
            "lon": np.round(lon, 6),
            "lat": np.round(lat, 6),
        }
    )


def _add_up(scenario: Scenario, path: Path, lost_s: Counter[str], vehicles: Counter[str]) -> None:
    """Add a morning's record to the totals. Time within a junction goes to the approach that led there."""
    for record in ElementTree.parse(path).iter("edge"):
        edge = scenario.net.getEdge(record.attrib["id"])
        if edge.getFunction() != "internal":
            vehicles[edge.getID()] += int(record.attrib["left"])
        while edge.getFunction() == "internal":
            edge = next(iter(edge.getIncoming()))
        lost_s[edge.getID()] += round(float(record.get("timeLoss", 0)))


def _timing(scenario: Scenario, edge: streets.Edge) -> dict[str, Any]:
    """Return an edge's signal. Only a fixed one has a cycle and a green."""
    row = {"edge_id": edge.getID(), "signal": None, "cycle_s": None, "green_s": None}
    if green := scenario.green(edge):
        row["signal"] = green.signal
        if scenario.programs[green.signal].get("type") == "static":
            _, seconds = scenario.phases(green.signal)
            row |= {"cycle_s": seconds.sum(), "green_s": seconds[green.in_phase].sum()}
    return row
