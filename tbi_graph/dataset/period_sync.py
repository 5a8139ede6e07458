"""Keep the graph's periods in step with the workspace.

The period of all the data is always current. Any other takes seconds to measure, so new data only marks it as stale,
and it is written again when someone is about to read it.
"""

from tbi_graph.progress import log
from tbi_graph.runs.catalog import analyses
from tbi_graph.runs.study import Study
from tbi_graph.store.connection import Graph
from tbi_graph.store.graph_periods import (
    PeriodModel,
    StoredPeriod,
    delete_period,
    feed_measurements,
    fleet_measurements,
    replace_congestion,
    stored_periods,
    write_period,
)
from tbi_graph.store.run_files import RunHeader
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.fleets.diffusion import ALL_DATA_WINDOW_S
from tbi_graph.traffic.periods import Scope


def ensure_period(graph: Graph, study: Study, window_s: int, congestion: PeriodModel | None = None) -> str:
    """Write whatever the graph lacks of a period and its model, and return the period's key."""
    key = study.scope.key(window_s, study.state.source)
    held = stored_periods(graph).get(key)
    if held is None or held.stale is None or not _is_current(held, study):  # format 1 had no `stale`
        edge_id = study.state.network.edge_id
        if study.is_feed:
            measurements = feed_measurements(edge_id, study.observations)
        else:
            measurements = fleet_measurements(edge_id, study.diffusion(window_s))
        properties = {**study.parameters(), "window_s": window_s, "digest": study.fingerprint}
        write_period(graph, key, properties, measurements, congestion)
    elif congestion and held.congestion_digest != congestion.digest:
        replace_congestion(graph, key, congestion)
    return key


def update_periods(graph: Graph, state: WorkspaceState, headers: list[RunHeader], *, refresh: bool) -> None:
    """Make the graph hold one period for all the data, and those in which the stored runs expanded paths.

    A stale one is written again with `refresh`, or if the time zone has changed, since its hours are then others.
    """
    wanted = {ensure_period(graph, Study(state, Scope()), ALL_DATA_WINDOW_S)} if state.dates else set()
    held = stored_periods(graph)
    latest_runs = {header.period_key: header for header in headers if header.period_key}
    for key, run in latest_runs.items():
        study = Study(state.using(run.source), run.scope)
        if not study.named_period.dates:
            continue
        wanted.add(key)
        period = held.get(key)
        stale = period is None or not _is_current(period, study)
        if period is None or period.timezone != state.manifest.timezone or (refresh and _is_lacking(period, study)):
            _restore(graph, study, run)
        elif period.stale != stale:
            graph.write("periods/stale", period=key, stale=stale)
    for key in held.keys() - wanted:
        delete_period(graph, key)


def _is_current(period: StoredPeriod, study: Study) -> bool:
    return (period.digest, period.timezone) == (study.fingerprint, study.named_period.timezone)


def _is_lacking(period: StoredPeriod, study: Study) -> bool:
    return period.congestion_digest is None or not _is_current(period, study)


def _restore(graph: Graph, study: Study, run: RunHeader) -> None:
    log.info("Writing the period %s to Neo4j", run.period_key)
    restore_period = analyses()[run.kind].restore_period
    assert restore_period is not None
    restore_period(graph, study, run.parameters)
