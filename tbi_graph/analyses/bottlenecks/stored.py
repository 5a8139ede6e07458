"""Each model's congested windows as the graph holds them, so that Cypher can expand from the graph alone."""

from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks.influence import unpack
from tbi_graph.analyses.bottlenecks.spells import NO_SPELL, Spells
from tbi_graph.analyses.bottlenecks.spillback import distance_to_cause
from tbi_graph.analyses.bottlenecks.spread import EdgeWindows
from tbi_graph.arrays import Ints, Texts
from tbi_graph.store import graph_periods
from tbi_graph.store.graph_periods import CongestedWindows, in_batches
from tbi_graph.store.linegraph import as_lists


def stored_spells(spells: Spells, edge_id: Texts, clocks: Texts, max_hops: int, clearing: int) -> CongestedWindows:
    """Return the spillback model's spells, in batches of whole queues. `clocks` has the time at each window's bound."""
    columns = {
        "row": spells.edge,
        "edge_id": edge_id[spells.edge],
        "first": spells.first,
        "end": spells.end,
        "starts": clocks[spells.first],
        "ends": clocks[spells.end],
        "hops": distance_to_cause(spells, np.ones(len(edge_id))).astype(np.int64) - 1,
    }
    cause = _causes(spells)
    batch_of_spell = np.cumsum(np.bincount(cause))[cause] // graph_periods.EDGES_AT_ONCE
    batches = []
    for batch in np.unique(batch_of_spell):
        rows = np.flatnonzero(batch_of_spell == batch)
        ahead = np.where(spells.ahead[rows] == NO_SPELL, NO_SPELL, np.searchsorted(rows, spells.ahead[rows]))
        batches.append(as_lists(columns, rows) | {"ahead": ahead.tolist()})
    properties = {"model": "spillback", "max_hops": max_hops, "clearing": clearing}
    return CongestedWindows("periods/spells", batches, properties)


def stored_windows(marks: EdgeWindows, edge_id: Texts, windows: int, bounds: dict[str, Any]) -> CongestedWindows:
    """Return the spread model's windows, for the edges that have any. `bounds` are the settings that they rest on."""
    marked = np.flatnonzero((marks.congested | marks.sending).any(axis=1))
    batches = [
        {
            "edge_id": edge_id[edges].tolist(),
            "congested": _run_bounds(marks.congested[edges], windows),
            "sending": _run_bounds(marks.sending[edges], windows),
        }
        for edges in in_batches(marked)
    ]
    return CongestedWindows("periods/windows", batches, {"model": "spread", **bounds})


def _causes(spells: Spells) -> Ints:
    """Return the spell at the head of each spell's queue."""
    cause = np.where(spells.ahead == NO_SPELL, np.arange(len(spells.ahead)), spells.ahead)
    while (cause != cause[cause]).any():
        cause = cause[cause]
    return cause


def _run_bounds(masks: Ints, windows: int) -> list[list[int]]:
    """Return, for each bit mask, the first window and the end of one unbroken run after another."""
    row, bound = np.nonzero(np.diff(unpack(masks, windows), axis=1, prepend=False, append=False))
    return [own.tolist() for own in np.split(bound, np.searchsorted(row, np.arange(1, len(masks))))]
