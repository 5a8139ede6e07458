"""Queue models of made-up cells, in which each edge runs at one pace for a span of the hour and is free otherwise."""

from types import SimpleNamespace

import numpy as np

from tbi_graph.arrays import starts_of
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import CELL, SpeedCells, Windows
from tbi_graph.traffic.delay import DelayAccount
from tbi_graph.traffic.turns import TurnShares

FREE, SLOW, STANDSTILL, NO_DATA = 0.1, 0.35, 3.0, np.nan
ALL_HOUR = (0, 60)


class Roads(SimpleNamespace):
    def __len__(self):
        return len(self.length_m)


def model_of(
    paces, turns=None, lengths_m=None, spans=None, junctions=(), vehicles=None, days=1, terminals=(), **parameters
):
    """By default the edges are 100 m long, lie in a chain, and have three vehicles a minute, on the first day alone."""
    edges = len(paces)
    length_m = np.array(lengths_m or [100] * edges, float)
    pace = np.full((edges, 75), FREE)
    for edge, (first, end) in enumerate(spans or [ALL_HOUR] * edges):
        pace[edge, 15 + first : 15 + end] = paces[edge]
    edge, column = np.nonzero(np.isfinite(pace))
    rows = np.zeros(len(edge), CELL)
    rows["edge"], rows["window"] = edge, column - 15
    rows["samples"] = rows["new_samples"] = 3
    rows["slow_samples"] = rows["new_slow_samples"] = 3 * (pace[edge, column] > FREE)
    rows["metres"] = (3 * length_m * (vehicles or 1))[edge]
    rows["seconds"] = pace[edge, column] * rows["metres"]
    rows["lost_s"] = rows["extra_s"] = rows["seconds"] - FREE * rows["metres"]

    turns = turns or {(edge, edge + 1): 1 for edge in range(edges - 1)}
    source, target = np.array(sorted(turns), np.int32).reshape(-1, 2).T.copy()
    cells = SpeedCells(starts_of(edge, edges), rows, Windows.of(3600, 60))
    return QueueModel(
        network=Roads(length_m=length_m, at_junction=np.isin(np.arange(edges), junctions)),
        account=DelayAccount(cells, Baseline(np.full(edges, FREE), np.full(edges, FREE)), np.ones(days)),
        day_weights=np.ones(days, np.int64),
        turns=TurnShares(starts_of(source, edges), target, np.array([turns[turn] for turn in sorted(turns)], float)),
        extent_m=length_m,
        at_terminal=np.isin(np.arange(edges), terminals),
        parameters=QueueParameters(smoothing_s=0, **parameters),
    )
