"""Rankings as the page needs them: with their diagrams, their days, and every queue."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, SpeedDiagram
from tbi_graph.analyses.bottlenecks.figures.bad_day import bad_day
from tbi_graph.analyses.bottlenecks.figures.firmness import firmness
from tbi_graph.analyses.bottlenecks.options import QUEUE_OPTIONS, list_size
from tbi_graph.analyses.bottlenecks.ranking.whole_day import RankedPart, rank_parts, whole_day_run
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.report.notes import notes_for_page
from tbi_graph.runs.places import cross_street, place_of
from tbi_graph.runs.scale import given_share
from tbi_graph.runs.study import Study
from tbi_graph.store.workspace import WorkspaceState

_ENOUGH_WINDOWS = 60
_SHARED_OPTIONS = ("value_of_time", *QUEUE_OPTIONS)


def ranking_details(
    network: Network, rows: list[BottleneckRow], details: Mapping[str, Any], dates: list[str]
) -> dict[str, Any]:
    """Return what a ranking's pages show beyond its rows. A run of format 1 has no figures by day."""
    daily_h = details.get("daily_delay_h", [])
    bad_days = [bad_day(dict(zip(dates, own_h, strict=True))) for own_h in daily_h]
    # A run of format 1 or 2 has no verdicts.
    judged = [
        row | {"evidence": row.get("evidence") or firmness(row, day, has_doubt=row["at_data_edge"])}
        for row, day in zip_longest(rows, bad_days)
    ]
    return {
        "bottlenecks": judged,
        "diagrams": [_for_page(network, diagram) for diagram in details["diagrams"]],
        "daily_delay_h": daily_h,
        "bad_days": [day._asdict() if day else None for day in bad_days],
        "day_shares": details.get("day_shares", []),
    }


def whole_day_beside(state: WorkspaceState, ranking: Mapping[str, Any]) -> dict[str, Any]:
    """Return the rankings of the whole day, with a ranking's size, its units, and what it took for a queue.

    They cover every day, unless that ranking was of named dates.
    """
    names_dates = any(character.isdigit() for character in ranking["days"])
    options = {name: ranking[name] for name in _SHARED_OPTIONS if name in ranking}
    options |= {"k": list_size(ranking), "probe_share": given_share(ranking)}
    try:
        study = Study.of_days(state, ranking["days"] if names_dates else None, ranking["holidays"])
        ranked = rank_parts(study, options)
    except InputError as error:
        return {"missing": str(error)}
    run = whole_day_run(study, ranked)
    overall = {name: value for name, value in run.to_dict().items() if name not in ("bottlenecks", "note_details")}
    rankings = [_part_for_page(state.network, own) for own in ranked]
    return overall | {"rankings": rankings, "notes": notes_for_page(run.notes)}


def _part_for_page(network: Network, ranked: RankedPart) -> dict[str, Any]:
    result = ranked.result
    return {
        "part": ranked.part.name,
        "parameters": result.parameters,
        **result.findings,
        **ranking_details(network, result.findings["bottlenecks"], result.details, result.parameters["dates"]),
        "notes": notes_for_page(result.notes),
        "queues": [
            {**place_of(network, queue.head), "influenced": network.edge_id[queue.members].tolist()}
            for queue in ranked.queues
        ],
    }


def _for_page(network: Network, diagram: SpeedDiagram) -> dict[str, Any]:
    """Return a diagram with the street at the end of each edge. That of a long period has its windows joined."""
    rows = [network.rows.get(edge_id) for edge_id in diagram["edge_ids"]]
    windows = len(diagram["queue_m"])
    joined = max(size for size in range(1, max(windows // _ENOUGH_WINDOWS, 1) + 1) if windows % size == 0)
    speed_kmh = np.array(diagram["speed_kmh"], np.float64).reshape(len(rows), -1, joined)
    mean_kmh = np.ma.masked_invalid(speed_kmh).mean(axis=2)
    return {
        **diagram,
        "cross_streets": ["" if row is None else cross_street(network, row) for row in rows],
        "window_s": joined * diagram["window_s"],
        "speed_kmh": mean_kmh.round(1).tolist(),
        "queue_m": np.reshape(diagram["queue_m"], (-1, joined)).max(axis=1).tolist(),
    }
