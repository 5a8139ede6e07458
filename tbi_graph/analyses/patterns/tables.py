"""The mined patterns as rows, with the user's own ids."""

import numpy as np
import pandas as pd

from tbi_graph.analyses.patterns.fields import (
    AreaRow,
    ConflictRow,
    LinkRow,
    PatternBottleneckRow,
    Patterns,
    PredictionRow,
    TurnRow,
)
from tbi_graph.analyses.patterns.mining import Mining
from tbi_graph.analyses.patterns.options import HEURISTICS, SNAPSHOT_S
from tbi_graph.runs.wording.places import name_of, place_of
from tbi_graph.runs.wording.spans import spans_of
from tbi_graph.traffic.periods import format_clock


def area_id(area: int) -> str:
    """Name an area by its number: A1 is the most congested."""
    return f"A{area + 1}"


def mined_tables(mining: Mining, start_s: int) -> Patterns:
    """Return the tables of a period that starts `start_s` after midnight. Evaluation and predictions are empty."""
    between_areas = mining.links[mining.links["source"] != mining.links["target"]]
    return {
        "bottlenecks": _bottleneck_rows(mining),
        "areas": _area_rows(mining, start_s),
        "rules": _link_rows(mining, mining.rules, start_s),
        "propagation": _link_rows(mining, between_areas, start_s),
        "turns": _turn_rows(mining),
        "conflicts": _conflict_rows(mining),
        "evaluation": [],
        "predictions": [],
    }


def prediction_rows(mining: Mining, fired_rules: pd.DataFrame, now_s: int | None) -> list[PredictionRow]:
    """Return the area that each rule predicts, and by when. `now_s` is the time of day, if there is one."""
    return [
        {
            "area_id": area_id(rule.target),
            **place_of(mining.network, mining.head_of(rule.target)),
            "within_min": rule.lag * SNAPSHOT_S // 60,
            "by": None if now_s is None else format_clock(now_s + rule.lag * SNAPSHOT_S),
            "probability": round(rule.probability, 3),
            "after_area_id": area_id(rule.source),
            "edge_ids": mining.network.edge_id[sorted(mining.areas.cores[rule.target])].tolist(),
        }
        for rule in fired_rules.itertuples()
    ]


def _bottleneck_rows(mining: Mining) -> list[PatternBottleneckRow]:
    return [
        {
            "heuristic": heuristic,
            "rank": rank,
            **place_of(mining.network, edge),
            "score": round(float(mining.scores[heuristic][edge]), 4),
            "confidence": round(float(mining.confidence[edge]), 3),
            "drop_share": round(float(mining.drops.share[edge]), 3),
            "days": int(mining.days_congested[edge]),
            "observations": int(mining.observations[edge]),
        }
        for heuristic in HEURISTICS
        for rank, edge in enumerate(mining.bottlenecks(heuristic).tolist(), 1)
    ]


def _area_rows(mining: Mining, start_s: int) -> list[AreaRow]:
    occurrences = pd.DataFrame([(cluster.day, cluster.slot) for cluster in mining.clusters], columns=["day", "slot"])
    occurrences["area"] = mining.area_of_cluster
    full_days = max(float(mining.snapshots.day_shares.sum()), 1)
    rows: list[AreaRow] = []
    for area, own in occurrences[occurrences["area"] >= 0].groupby("area"):
        slots_by_day = own.groupby("day")["slot"]
        days_by_slot = np.bincount(own.drop_duplicates()["slot"])
        core = sorted(mining.areas.cores[area])
        rows.append(
            {
                "area_id": area_id(area),
                **place_of(mining.network, mining.head_of(area)),
                "days": len(slots_by_day),
                "confidence": round(min(len(slots_by_day) / full_days, 1), 3),
                "onset": _slot_clock(start_s, slots_by_day.min().median()),
                "clearing": _slot_clock(start_s, slots_by_day.max().median() + 1),
                "congested": spans_of(2 * days_by_slot >= days_by_slot.max(), start_s, SNAPSHOT_S),
                "length_m": round(float(mining.network.length_m[core].sum())),
                "observations": int(mining.observations[core].sum()),
                "edge_ids": mining.network.edge_id[core].tolist(),
            }
        )
    return rows


def _link_rows(mining: Mining, links: pd.DataFrame, start_s: int) -> list[LinkRow]:
    return [
        {
            "source": area_id(link.source),
            "target": area_id(link.target),
            "lag_min": link.lag * SNAPSHOT_S // 60,
            "usual_time": _slot_clock(start_s, link.slot),
            "confidence": round(link.confidence, 3),
            "probability": round(link.probability, 3),
            "overlap": round(link.overlap, 3) if mining.has_trips else None,
            "hops": link.hops,
            "days": link.days,
            "journeys": link.journeys if mining.has_trips else None,
            "edge_ids": [mining.network.edge_id[mining.head_of(area)] for area in (link.source, link.target)],
        }
        for link in links.itertuples()
    ]


def _turn_rows(mining: Mining) -> list[TurnRow]:
    network = mining.network
    return [
        {
            "edge_id": network.edge_id[turn.edge],
            "name": name_of(network, turn.edge),
            "to_edge_id": network.edge_id[turn.next_edge],
            "to_name": name_of(network, turn.next_edge),
            "movement": turn.movement,
            "delay_s": round(turn.delay_s, 1),
            "support": round(turn.support, 6),
            "confidence": round(turn.confidence, 3),
            "vehicles": turn.vehicles,
        }
        for turn in mining.turns.itertuples()
    ]


def _conflict_rows(mining: Mining) -> list[ConflictRow]:
    return [
        {
            **place_of(mining.network, conflict.edge),
            "other_edge_id": mining.network.edge_id[conflict.edge_other],
            "conflict": conflict.conflict,
            "delay_s": round(conflict.delay_s, 1),
            "other_delay_s": round(conflict.other_delay_s, 1),
            "journeys": conflict.journeys,
            "days": conflict.days,
        }
        for conflict in mining.conflicts.itertuples()
    ]


def _slot_clock(start_s: int, slot: float) -> str:
    """Return the time of day at which a slot begins. A median between two slots counts as the earlier."""
    return format_clock(start_s + int(slot) * SNAPSHOT_S)
