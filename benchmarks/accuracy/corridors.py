"""The travel times of corridors through the planted bottlenecks: the true ones, and tbi's."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tbi_graph
from benchmarks.accuracy.scores import PEAK

_EDGES_BEFORE = 5
_EDGES_AFTER = 2
_PEAK_S = (1800, 5400)


def true_corridors(mornings: list[pd.DataFrame], heads: list[str]) -> list[dict[str, Any]]:
    """Return the busiest eight edges through each head, and the mean time of all cars that began them in the peak."""
    corridors = []
    for head in heads:
        times_s = defaultdict(list)
        for driven in mornings:
            for row in np.flatnonzero(driven["edge_id"] == head):
                # One more edge at each end shows that the car drove all eight from end to end.
                around = driven.iloc[max(row - _EDGES_BEFORE - 1, 0) : row + _EDGES_AFTER + 2]
                way = around.iloc[1:-1]
                is_whole = len(way) == _EDGES_BEFORE + 1 + _EDGES_AFTER and around["vehicle"].nunique() == 1
                if is_whole and _PEAK_S[0] <= way["enter"].iloc[0] < _PEAK_S[1]:
                    times_s[tuple(way["edge_id"])].append(way["leave"].iloc[-1] - way["enter"].iloc[0])
        if times_s:
            busiest = max(times_s, key=lambda edge_ids: len(times_s[edge_ids]))
            corridors.append({"edge_ids": busiest, "mean_s": float(np.mean(times_s[busiest]))})
    return corridors


def time_ratios(truth: dict[str, Any], workspace: Path) -> Iterator[tuple[float, float]]:
    """Yield two estimates of each corridor's time over the true one: tbi's, and the plain one. A refusal is NaN.

    The plain one adds up each edge's length over the mean of its five-minute speeds, as a spreadsheet would.
    """
    for corridor in truth.get("corridors", []):
        try:
            found = tbi_graph.find_corridor(corridor["edge_ids"], workspace=workspace, **PEAK).findings
        except tbi_graph.InputError:
            yield np.nan, np.nan
            continue
        speeds = tbi_graph.get_speeds(workspace=workspace, edge_ids=corridor["edge_ids"], interval_s=300, **PEAK)
        mean_kmh = speeds.groupby("edge_id")["speed_kmh"].mean()
        plain_s = sum(
            3.6 * row["length_m"] / mean_kmh.get(row["edge_id"], row["free_flow_kmh"]) for row in found["edges"]
        )
        yield found["mean_s"] / corridor["mean_s"], plain_s / corridor["mean_s"]
