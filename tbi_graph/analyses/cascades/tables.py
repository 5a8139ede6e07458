"""A day's cascades as rows, with the user's own ids."""

import numpy as np

from tbi_graph.analyses.cascades.events import Cascade, TargetDay
from tbi_graph.analyses.cascades.fields import CascadeEdgeRow, CascadeRow, Cascades, ClusterFigures
from tbi_graph.analyses.cascades.options import CascadeOptions
from tbi_graph.runs.wording.places import location_of, name_of
from tbi_graph.traffic.periods import Period


def cascade_tables(
    target: TargetDay,
    day: Period,
    ranked: list[tuple[Cascade, ClusterFigures]],
    options: CascadeOptions,
) -> Cascades:
    """Return the findings of a whole day, from its cascades in order of rank."""
    network = target.network
    has_trips = target.has_trips

    def local_time(minute: int) -> str:
        return day.iso(day.dates[0], minute * 60)

    def hours(probe_seconds: float) -> float:
        return round(float(probe_seconds) / 3600 / (options.probe_share or 1), 3)

    cascades: list[CascadeRow] = []
    edges: list[CascadeEdgeRow] = []
    for rank, (cascade, cluster_figures) in enumerate(ranked, 1):
        delay_h = hours(cascade.excess_s.sum())
        cascades.append(
            {
                "rank": rank,
                "start": local_time(cascade.start_min),
                "end": local_time(cascade.end_min),
                "head_edge_id": network.edge_id[cascade.head],
                **location_of(network, cascade.head),
                "duration_min": cascade.end_min - cascade.start_min,
                "reach_m": round(target.reach_m(cascade)),
                "excess_delay_h": delay_h,
                "delay_cost": None if options.value_of_time is None else round(delay_h * options.value_of_time, 2),
                "times_usual": round(cascade.times_usual, 1),
                "vehicles": cascade.vehicles if has_trips else None,
                "readings": None if has_trips else len(cascade.rows),
                "edge_ids": network.edge_id[cascade.edges].tolist(),
                **cluster_figures,
            }
        )
        onset_min, clearing_min = target.edge_spans_min(cascade).T
        edges += [
            {
                "rank": rank,
                "edge_id": network.edge_id[cascade.edges[member]],
                "name": name_of(network, cascade.edges[member]),
                "onset": local_time(onset_min[member]),
                "clearing": local_time(clearing_min[member]),
                "excess_delay_h": hours(cascade.excess_s[member]),
            }
            for member in np.argsort(onset_min, kind="stable")
        ]
    return {"cascades": cascades, "edges": edges, "congested_segments": len(target.segments.minute)}
