"""Report unusual queues while they grow."""

from collections.abc import Callable, Iterable
from datetime import date as Date  # noqa: N812
from datetime import datetime
from time import sleep
from typing import NoReturn
from zoneinfo import ZoneInfo

from tbi_graph.analyses.cascades.live.fields import AlertRow, Alerts
from tbi_graph.analyses.cascades.live.watch import Watch, late_notes
from tbi_graph.analyses.cascades.options import DAY_MIN, CascadeOptions
from tbi_graph.dataset.graph_sync import open_graph, sync_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError, TbiError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import log
from tbi_graph.runs.records import store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study, parse_holidays
from tbi_graph.store.alerts import AlertLog
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.run_files import delete_run, read_headers
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import Scope

Listener = Callable[[AlertRow], object]
_POLL_S = 0.1


def find_alerts(
    *,
    workspace: WorkspacePath = None,
    replay: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    on_change: Listener | None = None,
    min_vehicles: int | None = None,
    min_factor: float | None = None,
) -> Run[Alerts, AlertRow]:
    """Look for unusual queues in the data that has arrived since the last call, and return the day's alerts.

    The first call begins at the start of the latest day. Each day that has alerts is stored as one run.

    Parameters
    ----------
    workspace, holidays
        As for `find_bottlenecks`.
    replay
        A stored day to go through as if live, using nothing later than each moment. That stores nothing.
    on_change
        Called with an alert's row when it is raised, and when it ends. A change counts as told only once this has
        returned, so if it raises an error, the next call tells it again.
    min_vehicles, min_factor
        As for `find_cascades`.

    Examples
    --------
    >>> run = tbi_graph.find_alerts(replay="2026-03-06")
    >>> raised = [(row["raised"], row["name"], row["queue_m"]) for row in run.rows()]
    """
    store = Workspace(workspace)
    state = open_dataset(store)
    watch = _new_watch(holidays, min_vehicles, min_factor)
    if replay is None:
        return _check(store, watch, on_change)
    dates = Study.of_days(state, replay).named_period.dates
    if len(dates) > 1:
        raise InputError("--replay takes one date.")
    now = datetime.now(ZoneInfo(state.manifest.timezone))
    last_min = 60 * now.hour + now.minute if dates[0] == str(now.date()) else DAY_MIN
    for changed in watch.until(state, dates[0], last_min):
        _tell(on_change, changed)
    return watch.run_of(state, dates[0], is_replay=True)


def watch_alerts(
    on_change: Listener,
    *,
    workspace: WorkspacePath = None,
    holidays: Iterable[str | Date] = (),
    min_vehicles: int | None = None,
    min_factor: float | None = None,
) -> NoReturn:
    """Do as `find_alerts` does after every load, for ever. A failure, or data that stops coming, is logged.

    Parameters
    ----------
    on_change, workspace, holidays, min_vehicles, min_factor
        As for `find_alerts`.

    Examples
    --------
    >>> tbi_graph.watch_alerts(print)  # doctest: +SKIP
    """
    store = Workspace(workspace)
    state = open_dataset(store)
    watch = _new_watch(holidays, min_vehicles, min_factor)
    log.info("Watching %s for new data. Ctrl-C stops.", store.path)
    seen = None
    was_late = False
    while True:
        if (version := store.version()) != seen:
            seen = version
            state = store.read()
            try:
                _check(store, watch, on_change)
            except TbiError as error:
                log.error("%s", error)
        late = late_notes(state)
        if late and not was_late:
            log.warning("%s", late[0])
        was_late = bool(late)
        sleep(_POLL_S)


def _new_watch(holidays: Iterable[str | Date], min_vehicles: int | None, min_factor: float | None) -> Watch:
    given = {"min_vehicles": min_vehicles, "min_factor": min_factor}
    keywords = {name: value for name, value in given.items() if value is not None}
    build_options(CascadeOptions, keywords)
    return Watch(AlertLog(), parse_holidays(holidays), keywords)


def _tell(listener: Listener | None, changed: list[AlertRow]) -> None:
    """Tell any listener of one moment's changes."""
    if listener:
        for alert in changed:
            listener(alert)


def _check(store: Workspace, watch: Watch, listener: Listener | None) -> Run[Alerts, AlertRow]:
    """Carry the workspace's log forward. What is told is written down next, and goes into the graph last."""
    with store.holding("alerts"):
        state = store.read()
        watch.log = AlertLog.read(store)
        for changed in watch.catch_up(state):
            _tell(listener, changed)
            watch.log.write(store)
        watch.log.write(store)
        stored = {date: _store(watch, state, date) for date in watch.log.unstored}
        if stored:
            watch.log.unstored = []
            watch.log.write(store)
        return stored.get(watch.log.date) or watch.run_of(state, watch.log.date)


def _store(watch: Watch, state: WorkspaceState, date: str) -> Run[Alerts, AlertRow]:
    """Store a date's alerts as a run, in place of any earlier one."""
    store = state.workspace
    with open_graph(store) as (graph, _):
        earlier = [own.id for own in read_headers(store) if own.kind == "alerts" and own.parameters["date"] == date]
        run = store_run(graph, Study(state, Scope(date)), watch.run_of(state, date))
        for run_id in earlier:
            delete_run(store, run_id)
    if earlier:
        sync_graph(store)
    return run
