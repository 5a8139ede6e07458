"""Choose the runs that the report shows: those that the user named, else the latest, else new ones."""

from collections.abc import Mapping
from typing import Any

from tbi_graph.analyses.bottlenecks.options import Model, list_size
from tbi_graph.analyses.bottlenecks.run import find_bottlenecks, ranked_again, spread_beside
from tbi_graph.errors import TooLittleDataError
from tbi_graph.progress import log
from tbi_graph.runs.catalog import analyses
from tbi_graph.runs.records import get_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import last_full_day
from tbi_graph.runs.wording.display import is_feed
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.workspace import Workspace

_SAME_RANKING = ("from", "to", "days", "holidays", "probe_share")
"""The parameters in which the two models' rankings must agree, besides their size."""


def choose_ranking(workspace: Workspace, named: list[Run]) -> Run:
    """Return the ranking that leads the report."""
    named_ranking = next((run.parameters for run in named if run.kind == "bottlenecks"), {})
    return _ranking(workspace, named, "spillback", like=named_ranking)


def choose_runs(workspace: Workspace, named: list[Run], ranking: Run) -> tuple[dict[str, Run], dict[str, str]]:
    """Return a run for each view beside a ranking, and for any view that has none, the reason."""
    shown = {"bottlenecks": ranking}
    missing = {}
    if is_feed(ranking.parameters) or workspace.read().source == "speeds":
        missing["spread"] = "The spread model follows the paths of vehicles, which segment speeds do not show."
    else:
        shown["spread"] = _ranking(workspace, named, "spread", like=ranking.parameters)
    for name, analysis in analyses().items():
        if analysis.beside_ranking is None:
            continue
        run = _named(named, name) or _latest_with_holidays(workspace, name, ranking.parameters["holidays"])
        try:
            shown[name] = run if run and _will_do(run, named) else analysis.beside_ranking(workspace.path, ranking)
        except TooLittleDataError as error:
            missing[name] = str(error)
    return shown, missing


def measures_to_show(workspace: Workspace, named: list[Run]) -> Run | None:
    """Return the run of the measures that the user named, or else the latest. None is made for the report."""
    return _named(named, "measures") or _latest(workspace, "measures", {})


def _ranking(workspace: Workspace, named: list[Run], model: Model, like: Mapping[str, Any]) -> Run:
    """Return a ranking by one model. It has the period and the size of `like`, if that has any parameters."""
    wanted = {name: like[name] for name in _SAME_RANKING if name in like}
    if like:
        wanted["k"] = list_size(like)
    run = _named(named, "bottlenecks", model) or _latest(workspace, "bottlenecks", {"model": model, **wanted})
    if run and _will_do(run, named) and (run in named or model == "spread" or _has_its_times(run)):
        return run
    log.info("Ranking by the %s model, for the report", model)
    if model == "spread":
        return spread_beside(workspace.path, like)
    given = like or (run.parameters if run else None)
    return ranked_again(workspace.path, given) if given else find_bottlenecks(workspace=workspace.path)


def _named(named: list[Run], kind: str, model: Model | None = None) -> Run | None:
    return next((run for run in named if run.kind == kind and run.parameters.get("model") == model), None)


def _latest(workspace: Workspace, kind: str, parameters: Mapping[str, Any]) -> Run | None:
    """Return the latest stored run of a kind and of the source in use that has some parameters, and rows to show.

    A run of one day is passed over once a later full day has arrived, though its own data is as it was.
    """
    state = workspace.read()
    source = "gps" if analyses()[kind].needs_trips else state.source
    headers = [header for header in read_headers(workspace) if header.source == source]
    if analyses()[kind].is_of_one_day:
        latest_day = last_full_day(state.using(source))
        headers = [header for header in headers if latest_day in (header.last_full_day, header.scope.days)]
    for header in reversed(headers):
        if header.kind == kind and all(header.parameters.get(name) == value for name, value in parameters.items()):
            run = get_run(header.id, workspace=workspace.path)
            if run.rows() or analyses()[kind].report_if_empty:
                return run
    return None


def _has_its_times(ranking: Run) -> bool:
    """Say whether a ranking has the times that its pages show. An earlier release's has not."""
    return all("queued" in row for row in ranking.rows())


def _latest_with_holidays(workspace: Workspace, kind: str, holidays: list[str]) -> Run | None:
    """Return the latest run of a kind, if it was given all of some holidays or its analysis ignores them."""
    run = _latest(workspace, kind, {"at": None})  # a look at one junction is no ranking of them
    return run if run and set(holidays) <= set(run.parameters.get("holidays", holidays)) else None


def _will_do(run: Run, named: list[Run]) -> bool:
    """A stale run is shown only if the user named it."""
    return not run.stale or run.id in {other.id for other in named}
