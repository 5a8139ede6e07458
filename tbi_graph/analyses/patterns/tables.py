"""The mined patterns as rows, with the user's own ids."""

from typing import Any

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns.mining import Mining
from tbi_graph.analyses.patterns.options import HEURISTICS, SNAPSHOT_S
from tbi_graph.network.places import place_of
from tbi_graph.traffic.periods import format_clock

Rows = list[dict[str, Any]]


def area_id(area: int) -> str:
    """Areas are A1, A2 and so on, from the most congested."""
    return f"A{area + 1}"


def findings(mining: Mining, start_s: int) -> dict[str, Any]:
    """Every table of a run."""
    between_areas = mining.links[mining.links["source"] != mining.links["target"]]
    return {
        "bottlenecks": _bottlenecks(mining),
        "areas": _areas(mining, start_s),
        "rules": _rules(mining, mining.rules, start_s),
        "propagation": _rules(mining, between_areas, start_s),
        "turns": _turns(mining),
        "conflicts": _conflicts(mining),
    }


def predictions(mining: Mining, fired: pd.DataFrame, now_s: int | None) -> Rows:
    """What follows, and by when."""
    return [
        {
            "area_id": area_id(rule.target),
            **place_of(mining.network, mining.head_of(rule.target)),
            "within_min": rule.lag * SNAPSHOT_S // 60,
            "by": None if now_s is None else format_clock(now_s + rule.lag * SNAPSHOT_S),
            "probability": round(rule.probability, 3),
            "after_area_id": area_id(rule.source),
            "edge_ids": _edge_ids(mining, rule.target),
        }
        for rule in fired.itertuples()
    ]


def _edge_ids(mining: Mining, area: int) -> list[str]:
    return list(mining.network.edge_id[sorted(mining.identified[0].cores[area])])


def _bottlenecks(mining: Mining) -> Rows:
    return [
        {
            "heuristic": heuristic,
            "rank": rank,
            **place_of(mining.network, edge),
            "score": round(float(mining.scores[heuristic][edge]), 4),
            "confidence": round(float(mining.confidence[edge]), 3),
            "drop_share": round(float(mining.drop[1][edge]), 3),
            "days": int(mining.days_congested[edge]),
            "observations": int(mining.passages.start[edge + 1] - mining.passages.start[edge]),
        }
        for heuristic in HEURISTICS
        for rank, edge in enumerate(mining.bottlenecks(heuristic).tolist(), 1)
    ]


def _areas(mining: Mining, start_s: int) -> Rows:
    (areas, area_of), rows = mining.identified, []
    when = pd.DataFrame([cluster[:2] for cluster in mining.clusters], columns=["day", "slot"])
    for area, own in when[area_of >= 0].groupby(area_of[area_of >= 0]):
        slots, core, head = (
            own.groupby("day")["slot"],
            sorted(areas.cores[area]),
            place_of(mining.network, mining.head_of(area)),
        )
        rows.append(
            {
                "area_id": area_id(area),
                **head,
                "days": len(slots),
                "confidence": round(len(slots) / len(mining.snapshots.factor), 3),
                "onset": format_clock(start_s + int(slots.min().median()) * SNAPSHOT_S),
                "clearing": format_clock(start_s + int(slots.max().median() + 1) * SNAPSHOT_S),
                "length_m": round(float(mining.network.length_m[core].sum())),
                "observations": int(np.diff(mining.passages.start)[core].sum()),
                "edge_ids": _edge_ids(mining, area),
            }
        )
    return rows


def _rules(mining: Mining, rules: pd.DataFrame, start_s: int) -> Rows:
    return [
        {
            "source": area_id(rule.source),
            "target": area_id(rule.target),
            "lag_min": rule.lag * SNAPSHOT_S // 60,
            "usual_time": format_clock(start_s + int(rule.slot) * SNAPSHOT_S),
            **{
                name: round(getattr(rule, name), 3)
                for name in ("confidence", "probability", "overlap", "hops", "days", "journeys")
            },
            "edge_ids": [mining.network.edge_id[mining.head_of(area)] for area in (rule.source, rule.target)],
        }
        for rule in rules.itertuples()
    ]


def _turns(mining: Mining) -> Rows:
    network = mining.network
    return [
        {
            "edge_id": network.edge_id[turn.edge],
            "name": network.name[turn.edge],
            "to_edge_id": network.edge_id[turn.next_edge],
            "to_name": network.name[turn.next_edge],
            "movement": turn.movement,
            "delay_s": round(turn.delay_s, 1),
            "support": round(turn.support, 6),
            "confidence": round(turn.confidence, 3),
            "vehicles": turn.vehicles,
        }
        for turn in mining.turns.itertuples()
    ]


def _conflicts(mining: Mining) -> Rows:
    return [
        {
            **place_of(mining.network, conflict.edge),
            "other_edge_id": mining.network.edge_id[conflict.edge_other],
            "conflict": conflict.conflict,
            **{name: round(getattr(conflict, name), 1) for name in ("delay_s", "other_delay_s", "journeys", "days")},
        }
        for conflict in mining.conflicts.itertuples()
    ]
