"""Speeds along a road through time: a queue's diagram, or a corridor's contour."""

from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import SpeedDiagram
from tbi_graph.network.model import Network
from tbi_graph.report.blocks import Blocks, Chart
from tbi_graph.report.views.common import BLUE, SPEED_COLOURS, soft, speed, speed_key
from tbi_graph.runs.wording.display import SPEED_BANDS, Row
from tbi_graph.runs.wording.places import cross_street

_ENOUGH_WINDOWS = 60
Speeds = Sequence[float | None]


def queue_diagram(network: Network, diagram: SpeedDiagram, start_s: int) -> Blocks:
    """Return a queue's diagram with its key. That of a long period has its windows joined."""
    windows = len(diagram["queue_m"])
    joined = max(size for size in range(1, max(windows // _ENOUGH_WINDOWS, 1) + 1) if windows % size == 0)
    speed_kmh = np.array(diagram["speed_kmh"], np.float64).reshape(len(diagram["edge_ids"]), -1, joined)
    mean_kmh = np.ma.masked_invalid(speed_kmh).mean(axis=2).tolist()
    ends_m = np.cumsum(diagram["length_m"]).tolist()
    head = diagram["head"]
    rows = [network.rows.get(edge_id) for edge_id in diagram["edge_ids"]]
    places = [
        (end_m, "" if row is None else cross_street(network, row)) for end_m, row in zip(ends_m, rows, strict=True)
    ]
    data = {
        **_cells(ends_m, mean_kmh, diagram["free_kmh"], start_s, joined * diagram["window_s"]),
        "title": "Speed along the approach through time",
        "places": places[head::-1] + places[head + 1 :],  # where there is no room for all, the first are written
        "head_m": ends_m[head],
        "queue_m": np.reshape(diagram["queue_m"], (-1, joined)).max(axis=1).tolist(),
        "tail_colour": BLUE,
    }
    reading = "Traffic runs upwards. The blue line is the tail of the queue, and grey is unobserved."
    return [Chart("spaceTime", data), *_key(diagram["free_kmh"], diagram["free_kmh"][head], "the bottleneck", reading)]


def corridor_contour(findings: Row) -> Blocks:
    """Return a corridor's contour with its key."""
    contour, edges = findings["contour"], findings["edges"]
    ends_m = [edge["from_m"] + edge["length_m"] for edge in edges]
    free_kmh = [edge["free_flow_kmh"] for edge in edges]
    data = {
        **_cells(ends_m, contour["speed_kmh"], free_kmh, contour["start_s"], contour["window_s"]),
        "title": "Speed along the corridor through the day",
        "places": contour["places"],
    }
    overall_kmh = 3.6 * findings["length_m"] / findings["free_flow_s"]
    reading = "Traffic runs upwards, and grey has no data."
    return [Chart("spaceTime", data), *_key(free_kmh, overall_kmh, "the corridor", reading)]


def _cells(
    ends_m: list[float], speed_kmh: Sequence[Speeds], free_kmh: list[float], start_s: int, window_s: float
) -> dict[str, Any]:
    """Return what page/charts/space_time.js draws of some edges' speeds by window."""
    return {
        "start_s": start_s,
        "window_s": window_s,
        "windows": len(speed_kmh[0]),
        "ends_m": ends_m,
        "runs": list(map(_runs, speed_kmh, free_kmh)),
        "colours": SPEED_COLOURS,
    }


def _runs(speed_kmh: Speeds, free_kmh: float) -> list[tuple[int, int, int, int]]:
    """Return one edge's runs of windows in one band: the first, the end, the band, and the mean speed."""
    kmh = np.array(speed_kmh, np.float64)
    bands = np.where(np.isnan(kmh), -1, np.digitize(kmh / free_kmh, SPEED_BANDS)).tolist()
    runs = []
    for band, own in groupby(range(len(bands)), key=bands.__getitem__):
        windows = list(own)
        if band >= 0:
            runs.append((windows[0], windows[-1] + 1, band, round(fmean(kmh[windows]))))
    return runs


def _key(free_kmh: list[float], own_kmh: float, whose: str, reading: str) -> Blocks:
    """Return the key in the speeds of one road, and say how far the other roads' differ."""
    slowest, fastest = speed(min(free_kmh)), speed(max(free_kmh))
    others = slowest != fastest and f"Each stretch is coloured by its own, of {slowest} to {fastest}."
    return [soft(speed_key(own_kmh)), soft(f"Free flow at {whose} is {speed(own_kmh)}.", others or None, reading)]
