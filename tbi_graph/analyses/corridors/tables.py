"""A corridor's tables: its edges, its departures, its contour, and the bottlenecks that hold it up."""

from itertools import pairwise

import numpy as np

from tbi_graph.analyses.corridors.fields import CauseRow, Contour, DepartureRow, EdgeRow
from tbi_graph.analyses.corridors.places import Mark
from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.network.ways import bounds_along
from tbi_graph.queues.evidence import weigh_evidence
from tbi_graph.queues.model import QueueModel
from tbi_graph.runs.corridors import CorridorTimes
from tbi_graph.runs.notes import Note
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import some_of
from tbi_graph.runs.wording.places import place_of
from tbi_graph.runs.wording.spans import spans_of
from tbi_graph.traffic.delay import DelayAccount
from tbi_graph.traffic.journeys import WINDOW_S
from tbi_graph.traffic.periods import format_clock

_LEAST_SHARE = 0.01
"""A bottleneck with less of a corridor's delay is not listed."""


def edge_rows(times: CorridorTimes, period: Study, account: DelayAccount) -> list[EdgeRow]:
    """Return a row for each edge, with its speed and its delay in some of the hours."""
    way = times.corridor.edges
    days = period.named_shares > 0
    windows = np.flatnonzero(times.windows_in(period))
    seconds, metres = (table[days][..., windows].sum(axis=(0, 2), dtype=np.float64) for table in times.measured[:2])
    speed_kmh = 3.6 * ratio(metres, seconds)
    has_speed = (seconds > 0) & times.is_typical(times.measured.samples[..., windows].sum(axis=2) > 0)
    from_m = bounds_along(times.network, way)
    return [
        {
            **place_of(times.network, edge),
            "from_m": round(float(from_m[position]), 1),
            "length_m": float(times.length_m[position]),
            "free_flow_kmh": round(float(3.6 * times.length_m[position] / times.free_s[position]), 1),
            "speed_kmh": round(float(speed_kmh[position]), 1) if has_speed[position] else None,
            "samples": int(np.ceil(round(metres[position] / times.length_m[position], 2))),
            "delay_h_per_day": account.h_per_day(account.lost_s[edge]),
        }
        for position, edge in enumerate(way.tolist())
    ]


def departure_rows(times: CorridorTimes) -> list[DepartureRow]:
    """Return a row for each time of departure at which a journey can be timed."""
    counted = times.leaving_in(times.study)
    rows: list[DepartureRow] = []
    for window in np.flatnonzero(counted.any(axis=0)).tolist():
        trips = times.trips(counted & (np.arange(times.windows) == window))
        rows.append(
            {
                "time": format_clock(times.study.scope.start_s + window * WINDOW_S),
                "days": trips.departures,
                "mean_s": trips.mean_s,
                "median_s": trips.median_s,
                "p95_s": trips.p95_s,
                "observed_share": trips.own_share,
            }
        )
    return rows


def contour_of(times: CorridorTimes, places: list[Mark]) -> Contour:
    """Return the median of the days' own speeds, from the first window that has a sample to the last."""
    sampled = np.flatnonzero(times.measured.samples[..., : times.windows].any(axis=(0, 1)))
    pace = times.own_pace[..., sampled[0] : sampled[-1] + 1]
    speed_kmh = np.where(times.is_typical(~np.isnan(pace)), 3.6 / _median_of_days(pace), np.nan)
    return {
        "start_s": times.study.scope.start_s + int(sampled[0]) * WINDOW_S,
        "window_s": WINDOW_S,
        "speed_kmh": np.where(np.isnan(speed_kmh), None, speed_kmh.round(1).astype(object)).tolist(),  # type: ignore[call-overload]
        "places": [(round(along_m, 1), name) for along_m, name in places],
    }


def cause_rows(model: QueueModel, way: Ints, start_s: int) -> list[CauseRow]:
    """Return the supported bottlenecks whose queues stand on a way, the worst first. The period starts at `start_s`."""
    evidence = weigh_evidence(model)
    on_way = np.isin(model.jammed, way)
    owner = evidence.owner[on_way]
    delay_s = model.delay_s[on_way]
    is_supported = evidence.supported_cells()[on_way]
    lost_s = np.bincount(owner[is_supported], delay_s[is_supported], len(evidence.heads))
    shares = ratio(lost_s, model.account.lost_s[np.unique(way)].sum())

    nodes = model.network.nodes
    # A second detector between the same two nodes is on the corridor too.
    ends_of_edges = set(zip(nodes.tail[way], nodes.head[way], strict=True))
    rows: list[CauseRow] = []
    for queue in np.argsort(-lost_s, kind="stable")[: np.count_nonzero(shares >= _LEAST_SHARE)].tolist():
        head = int(evidence.heads[queue])
        rows.append(
            {
                "rank": len(rows) + 1,
                **place_of(model.network, head),
                "delay_h_per_day": model.account.h_per_day(lost_s[queue]),
                "share": round(float(shares[queue]), 3),
                "on_corridor": (nodes.tail[head], nodes.head[head]) in ends_of_edges,
                "queued": spans_of((owner == queue).any(axis=0), start_s, model.windows.window_s),
            }
        )
    return rows


def notes_on_causes(causes: list[CauseRow], edges: list[EdgeRow]) -> list[Note]:
    """Say so if a bottleneck or the road just beyond it has no speed, since its place is then in doubt."""
    at_a_gap = {edge["edge_id"] for edge in edges if edge["speed_kmh"] is None}
    at_a_gap |= {edge["edge_id"] for edge, following in pairwise(edges) if following["speed_kmh"] is None}
    ranks = [str(cause["rank"]) for cause in causes if cause["edge_id"] in at_a_gap]
    wording = "At or just beyond bottleneck {ranks} there is too little data to say exactly where the queue starts."
    return [Note("head_at_gap", wording, ranks=some_of(ranks))] if ranks else []


def _median_of_days(pace: Floats) -> Floats:
    """Return the median over the first axis, without the NaNs."""
    in_order = np.sort(pace, axis=0).astype(np.float64)
    days = np.count_nonzero(~np.isnan(pace), axis=0)[None]
    middle = [np.take_along_axis(in_order, (days - own).clip(0) // 2, axis=0)[0] for own in (0, 1)]
    return np.asarray((middle[0] + middle[1]) / 2)
