"""What a ranking puts in the graph for its period: the speeds, and all that its model's expansion reads."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from tbi_graph.analyses.bottlenecks.influence.volumes import EdgeWindows
from tbi_graph.arrays import Bools, Ints, ratio
from tbi_graph.queues.influence import unpack
from tbi_graph.queues.links import Links
from tbi_graph.queues.model import QueueModel
from tbi_graph.store.graph_periods import Arrays, PeriodModel, PeriodTable, Ragged
from tbi_graph.traffic.periods import format_clock

_SPEED_WINDOW_S = 300


def stored_queues(model: QueueModel, start_s: int) -> PeriodModel:
    """Return the spells and their links, for a period that begins `start_s` after midnight."""
    spells, links = model.spells, model.links
    first = np.maximum(spells.first, 0)
    bounds_s = start_s + np.arange(model.windows.total + 1) * model.windows.window_s
    clocks = np.array([format_clock(bound_s) for bound_s in bounds_s.tolist()], object)
    is_likeliest = _in_likeliest_trees(links, len(first))
    spell_table = {
        "number": np.arange(len(first)),
        "row": spells.edge,
        "edge_id": model.network.edge_id[spells.edge],
        "first": first,
        "end": spells.end,
        "starts": clocks[first],
        "ends": clocks[spells.end],
        "hops": _depths(links, is_likeliest, len(first)),
    }
    link_table: Arrays = {
        "number": np.arange(len(links.behind)),
        "behind": links.behind,
        "ahead": links.ahead,
        "probability": links.probability,
        "hops": links.hops,
        "length_m": links.length_m(spells, model.extent_m),
        "via": Ragged(links.via_start, model.network.edge_id[links.via]),
        "is_likeliest": is_likeliest,
    }
    speeds, about_speeds = _speeds(model)
    bounds = {name: getattr(model.parameters, name) for name in ("max_hops", "min_probability")}
    properties = {"model": "spillback", "clearing": model.windows.margin, **bounds, **about_speeds}
    tables = [speeds, PeriodTable("periods/spells", spell_table), PeriodTable("periods/links", link_table)]
    return PeriodModel(tables, properties)


def stored_windows(marks: EdgeWindows, model: QueueModel, windows: int, bounds: dict[str, Any]) -> PeriodModel:
    """Return the spread model's windows, for the edges that have any. `bounds` are the settings that they rest on."""
    marked = np.flatnonzero((marks.congested | marks.sending).any(axis=1))
    table: Arrays = {
        "edge_id": model.network.edge_id[marked],
        "congested": _run_bounds(marks.congested[marked], windows),
        "sending": _run_bounds(marks.sending[marked], windows),
    }
    speeds, about_speeds = _speeds(model)
    return PeriodModel([speeds, PeriodTable("periods/windows", table)], {"model": "spread", **bounds, **about_speeds})


def _speeds(model: QueueModel) -> tuple[PeriodTable, dict[str, Any]]:
    """Return each observed edge's speed, delay and samples by window, and the period's properties that explain them.

    Short windows are joined into five minutes, since a minute holds too few probes to read.
    """
    account = model.account
    joined = max(int(_SPEED_WINDOW_S // model.windows.window_s), 1)
    cells = model.pooled.rows
    cells = cells[(cells["window"] >= 0) & (cells["window"] < model.windows.total)]
    window, place_in_window = np.divmod(cells["window"], joined)
    first_of_window = np.flatnonzero(np.diff(window, prepend=-1) | np.diff(cells["edge"], prepend=-1))
    edges, first_of_edge = np.unique(cells["edge"][first_of_window], return_index=True)

    samples = np.where(place_in_window == 0, cells["samples"], cells["new_samples"])
    seconds, metres, lost_s, samples = (
        np.add.reduceat(values, first_of_window)
        for values in (cells["seconds"], cells["metres"], cells["lost_s"], samples)
    )
    start = np.append(first_of_edge, len(first_of_window))
    table: Arrays = {
        "edge_id": model.network.edge_id[edges],
        "free_kmh": (3.6 / account.baseline.free_pace[edges]).round(1),
        "delay_h_per_day": account.per_day(account.hours(account.lost_s[edges])).round(4),
        "windows": Ragged(start, window[first_of_window]),
        "speed_kmh": Ragged(start, (3.6 * ratio(metres, seconds)).round(1)),
        "delay_h": Ragged(start, account.per_day(account.hours(lost_s)).round(4)),
        "samples": Ragged(start, samples),
    }
    about = {"speed_window_s": int(joined * model.windows.window_s), "probe_share": account.probe_share}
    return PeriodTable("periods/speeds", table), about


def _in_likeliest_trees(links: Links, spells: int) -> Bools:
    """Mark the links that are more likely than not, less the weakest of each ring. They are only for drawing."""
    likely = np.flatnonzero(links.probability > 0.5)
    likely = likely[np.argsort(-links.probability[likely], kind="stable")]
    order = sparse.csr_array(
        (np.arange(1.0, len(likely) + 1), (links.behind[likely], links.ahead[likely])), (spells,) * 2
    )
    kept = minimum_spanning_tree(order).data.astype(np.int64) - 1 if len(likely) else likely
    return np.isin(np.arange(len(links.behind)), likely[kept])


def _depths(links: Links, in_trees: Bools, spells: int) -> Ints:
    """Return the edges from each spell to the root of its tree."""
    ahead = np.arange(spells)
    ahead[links.behind[in_trees]] = links.ahead[in_trees]
    hops = np.bincount(links.behind[in_trees], links.hops[in_trees], spells).astype(np.int64)
    while (ahead != ahead[ahead]).any():  # each round doubles the reach
        hops = hops + hops[ahead]
        ahead = ahead[ahead]
    return hops


def _run_bounds(masks: Ints, windows: int) -> Ragged:
    """Return, for each bit mask, the first window and the end of one unbroken run after another."""
    row, bound = np.nonzero(np.diff(unpack(masks, windows), axis=1, prepend=False, append=False))
    return Ragged(np.searchsorted(row, np.arange(len(masks) + 1)), bound)
