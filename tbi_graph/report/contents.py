"""Gather all that a report shows, running whatever is missing. The views only lay it out."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from tbi_graph.analyses.cascades.calendar import cascade_calendar
from tbi_graph.analyses.cascades.options import CascadeKeywords
from tbi_graph.analyses.cascades.search import options_for
from tbi_graph.analyses.corridors.routes import rank_routes
from tbi_graph.arrays import Ints
from tbi_graph.dataset.quality import Status, quality_summary
from tbi_graph.errors import TooLittleDataError
from tbi_graph.progress import log
from tbi_graph.report.choice import choose_ranking, choose_runs, measures_to_show
from tbi_graph.report.corridors import corridors_to_show
from tbi_graph.report.listings import Listing, Week, week_beside
from tbi_graph.report.timeline import TypicalDay, typical_day
from tbi_graph.runs.measuring.stop_table import StopRow, stop_rows
from tbi_graph.runs.notes import Note
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import given_share
from tbi_graph.runs.study import Study, observations_by_edge
from tbi_graph.runs.wording.display import Row
from tbi_graph.store.run_files import read_body
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.threads import meanwhile

_OF_SCALE = ("probe_share", "value_of_time")


@dataclass(frozen=True)
class Contents:
    """The results behind one report."""

    state: WorkspaceState
    ranking: Listing
    week: Week | str
    """Or why there is none."""
    runs: dict[str, Run]
    """The stored runs by their analysis. That of the spread model is under `spread`."""
    missing: dict[str, str]
    """Why an analysis has no run."""
    junction_details: Row
    corridors: list[Run]
    routes: Run | None
    measures: Run | None
    calendar: Run | None
    calendar_options: dict[str, Any]
    """Those of its options that are not the defaults."""
    day: TypicalDay
    observations: Ints
    status: Status
    stops: list[StopRow]


def gather(workspace: Workspace, named: list[Run]) -> Contents:
    """Return the contents of a report that shows some named runs, and else the latest."""
    ranking = choose_ranking(workspace, named)
    given = ranking.parameters
    state = workspace.read().using(given.get("source", "gps"))
    with meanwhile(lambda: week_beside(state, given)) as week:  # the other analyses often wait for Neo4j
        runs, missing = choose_runs(workspace, named, ranking)
    log.info("The report shows %s", ", ".join(run.id for run in runs.values()))

    cascades = runs.get("cascades")
    has_calendar = cascades is not None and cascades.parameters.get("source", "gps") == workspace.read().source
    options = _own_options(state, cascades.parameters) if cascades and has_calendar else {}
    scale: Any = {"probe_share": given_share(given), "value_of_time": given["value_of_time"]}
    calendar = None
    if has_calendar:
        calendar = cascade_calendar(workspace=workspace.path, holidays=given["holidays"], **scale, **options)
    return Contents(
        state=state,
        ranking=Listing(given, ranking.findings, read_body(workspace, ranking.id)["details"], notes_of(ranking)),
        week=week.result(),
        runs=runs,
        missing=missing,
        junction_details=read_body(workspace, runs["junctions"].id)["details"] if "junctions" in runs else {},
        corridors=corridors_to_show(workspace, named),
        routes=_routes(state, given["holidays"]),
        measures=measures_to_show(workspace, named),
        calendar=calendar,
        calendar_options=options,
        day=typical_day(Study.of_days(state, given["days"], given["holidays"])),
        observations=observations_by_edge(state),
        status=quality_summary(state),
        stops=stop_rows(state),
    )


def notes_of(run: Run) -> list[str]:
    """Return a run's notes, with one more if it is stale."""
    return [*run.notes, *([Note("stale", "The data has changed since this was worked out.")] if run.stale else [])]


def _own_options(state: WorkspaceState, cascades: Row) -> dict[str, Any]:
    """Return the options by which a run of cascades differs from the defaults. The calendar takes them, and says so."""
    defaults = asdict(options_for(Study.of_days(state, None), {})[0])
    names = CascadeKeywords.__annotations__.keys() & cascades.keys() - set(_OF_SCALE)
    return {name: cascades[name] for name in sorted(names) if cascades[name] != defaults[name]}


def _routes(state: WorkspaceState, holidays: list[str]) -> Run | None:
    """Return the ranking of bus routes, if any trip has one."""
    if state.source == "gps" and any(day.named_trips for day in state.manifest.days.values()):
        with suppress(TooLittleDataError):
            return rank_routes(workspace=state.workspace.path, holidays=holidays)
    return None
