"""Whether a day's data has come, and whether it can be trusted."""

import time
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, ratio
from tbi_graph.digest.fields import FaultRow
from tbi_graph.runs.freshness import latest_data_ms
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.places import place_of
from tbi_graph.store.days import read_tally
from tbi_graph.store.feed_days import feed_totals
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.coverage import FULL_SHARE
from tbi_graph.traffic.feeds.detectors import contradicting_twins, stuck_edges
from tbi_graph.traffic.fleets.diffusion import tally_columns
from tbi_graph.traffic.periods import DAY_S, QUARTER_S, instant_ms, parse_date

_GRACE_S = 3600
"""How far behind the clock today's data may be."""
_MOST_MISSING_SHARE = 0.02
"""Of a usual day's traffic. A fleet's last vehicle does not come home at the same time every night."""
_QUIET_SHARE = 0.1
_FEWEST_USUAL = 20


class Arrival(NamedTuple):
    """How much of a day's data is there, as far as it is due."""

    is_late: bool
    covered: float
    volume_ratio: float | None


def arrival_of(state: WorkspaceState, date: str, usual_dates: list[str]) -> Arrival:
    """Set a day's measurements, by the quarter-hour, against the median of some other days'."""
    if date not in state.dates:
        return Arrival(is_late=True, covered=0.0, volume_ratio=0.0)
    coverage = state.coverage()
    own = coverage.counts(date)
    usual = (
        np.median([coverage.counts(other) for other in usual_dates], axis=0) if usual_dates else coverage.usual(date)
    )
    start_ms = np.array(
        [instant_ms(parse_date(date), own_s, state.manifest.timezone) for own_s in range(0, DAY_S, QUARTER_S)]
    )
    is_due = start_ms < 1000 * (time.time() - _GRACE_S)
    usual = usual * is_due
    not_come = usual[start_ms > (latest_data_ms(state) or 0)].sum()
    cut_off = usual[coverage.working_quarters(date).max(initial=-1) + 1 :].sum()
    return Arrival(
        is_late=bool(not_come > _MOST_MISSING_SHARE * usual.sum() or cut_off > (1 - FULL_SHARE) * usual.sum()),
        covered=round(float(ratio(usual[own > _QUIET_SHARE * usual].sum(), usual.sum(), 1)), 2),
        volume_ratio=round(float(own[is_due].sum() / usual.sum()), 2) if usual_dates and usual.any() else None,
    )


def faults_of(day: Study, usual_dates: list[str]) -> list[FaultRow]:
    """Return the segments that have gone quiet on a study's one date, and a feed's stuck and contradicted ones."""
    state = day.state
    network = state.network
    [date] = day.period.dates
    rows: list[FaultRow] = []
    if day.is_feed:
        for slower, faster in contradicting_twins(network, day.usual_queues(None).account).tolist():
            rows.append({**place_of(network, slower), "fault": "contradicted", "twin_edge_id": network.edge_id[faster]})
        stuck = stuck_edges(day.source.on_day(date)).tolist()
        rows += [{**place_of(network, edge), "fault": "stuck", "twin_edge_id": None} for edge in stuck]
    if len(usual_dates) > 1:
        counts = _by_edge(state, date)
        others = np.array([_by_edge(state, other) for other in usual_dates])
        usual = np.median(others, axis=0) * min(float(ratio(counts.sum(), np.median(others.sum(axis=1)))), 1)
        quiet = np.flatnonzero((usual >= _FEWEST_USUAL) & (counts < _QUIET_SHARE * usual))
        quiet = quiet[np.argsort(-usual[quiet], kind="stable")]
        rows += [{**place_of(network, edge), "fault": "quiet", "twin_edge_id": None} for edge in quiet.tolist()]
    return rows


def _by_edge(state: WorkspaceState, date: str) -> Floats:
    if state.source == "speeds":
        return feed_totals(state, [date]).readings
    return np.asarray(tally_columns(read_tally(state, date)[0])[0], np.float64)
