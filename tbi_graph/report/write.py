"""Write the report from the latest runs, making any that is missing or stale."""

import os
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from tbi_graph.analyses.cascades.calendar import cascade_calendar
from tbi_graph.analyses.cascades.options import CascadeKeywords
from tbi_graph.analyses.patterns.run import last_drive_on
from tbi_graph.dataset.quality import quality_summary
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.option_checks import as_id_list
from tbi_graph.progress import log
from tbi_graph.report.base_map import busy_bounds, packed_roads
from tbi_graph.report.choice import choose_ranking, choose_runs
from tbi_graph.report.corridors import corridors_to_show
from tbi_graph.report.html import write_page
from tbi_graph.report.notes import notes_for_page
from tbi_graph.report.profiles import speed_profiles
from tbi_graph.report.rankings import ranking_details, whole_day_beside
from tbi_graph.report.timeline import speed_bands
from tbi_graph.runs.catalog import result_kinds
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import get_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import given_share
from tbi_graph.runs.speeds import samples_of_days
from tbi_graph.runs.stop_table import stop_rows
from tbi_graph.runs.study import Study, observations_by_edge
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.run_files import read_body
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.threads import meanwhile

_ATTRIBUTION = (
    "Roads and traffic as loaded. Where the roads come from OpenStreetMap: © OpenStreetMap contributors, ODbL."
)
_SHORT_DAY_MS = 6 * 3_600_000
_FEWEST_VEHICLES = 3


def page_path(path: str | os.PathLike[str]) -> Path:
    """Return the path of a report, or raise `InputError` if it is not named as a web page."""
    target = Path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so its name must end with .html, unlike {target.name!r}.")
    return target


def write_report(
    path: str | os.PathLike[str],
    *,
    workspace: WorkspacePath = None,
    runs: Iterable[str] = (),
    title: str = "Congestion report",
    attribution: str | None = None,
    miles: bool = False,
) -> None:
    """Write the map report: one HTML file that works offline. Any analysis that is missing or stale is run first.

    Parameters
    ----------
    path
        The file. Its name must end with .html.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.
    runs
        The ids of stored runs to show. By default, the latest of each analysis.
    title
        The page's heading. Default "Congestion report".
    attribution
        Whose data this is, for the footer. By default it credits OpenStreetMap, where that applies.
    miles
        Whether the page opens in miles and mph. Its reader can switch. Default False.

    Examples
    --------
    >>> tbi_graph.write_report("congestion.html", title="Morning peak, March")
    """
    target = page_path(path)
    store = Workspace(workspace)
    open_dataset(store)
    named = [get_run(run_id, workspace=store.path) for run_id in as_id_list(runs)]
    ranking = choose_ranking(store, named)
    state = store.read().using(ranking.parameters.get("source", "gps"))
    with meanwhile(lambda: whole_day_beside(state, ranking.parameters)) as whole_day:  # the others wait on Neo4j a lot
        shown, missing = choose_runs(store, named, ranking)
    log.info("The report shows %s", ", ".join(run.id for run in shown.values()))

    vehicles = observations_by_edge(state)
    data: dict[str, Any] = {
        **{name: _for_page(run) for name, run in shown.items()},
        **{name: {"missing": reason} for name, reason in missing.items()},
        "corridors": [_for_page(run) for run in corridors_to_show(store, named)],
        "whole_day": whole_day.result(),
        "calendar": _calendar(store, shown.get("cascades")),
        "profiles": speed_profiles(Study.of_days(state, None, ranking.parameters["holidays"]), vehicles),
        "miles": miles,
        "roads": packed_roads(state.network, vehicles),
        "bounds": busy_bounds(state.network, vehicles),
        "timeline": _typical_day(state, ranking),
        "status": {name: value for name, value in quality_summary(state).items() if name != "workspace"},
        "stops": stop_rows(state),
        "drive_on": shown["patterns"].parameters["drive_on"] if "patterns" in shown else last_drive_on(store),
        "attribution": attribution or _ATTRIBUTION,
        "created": str(datetime.now(ZoneInfo(state.manifest.timezone)).date()),
    }
    details = read_body(store, ranking.id)["details"]
    data["bottlenecks"] |= ranking_details(state.network, ranking.rows(), details, ranking.parameters["dates"])
    if "junctions" in shown:
        data["junctions"] |= read_body(store, shown["junctions"].id)["details"]
    write_page(target, title, data)


def _for_page(run: Run) -> dict[str, Any]:
    """Return a run without the tables that the page does not show."""
    hidden = [name for name, table in result_kinds()[run.kind].tables.items() if not table.in_report]
    shown = {name: value for name, value in run.to_dict().items() if name not in (*hidden, "note_details")}
    stale = [Note("stale", "The data has changed since this was worked out.")] if run.stale else []
    return shown | {"notes": notes_for_page([*run.notes, *stale])}


def _calendar(workspace: Workspace, cascades: Run | None) -> dict[str, Any]:
    """Return every day's cascades, by the options of the one day that is shown."""
    if cascades is None or cascades.parameters.get("source", "gps") != workspace.read().source:
        return {}
    options = {name: value for name, value in cascades.parameters.items() if name in CascadeKeywords.__annotations__}
    options["probe_share"] = given_share(cascades.parameters)
    calendar = _for_page(
        cascade_calendar(workspace=workspace.path, holidays=cascades.parameters["holidays"], **options)
    )
    return calendar | {"days": [day | {"remarks": notes_for_page(day["remarks"])} for day in calendar["days"]]}


def _typical_day(state: WorkspaceState, ranking: Run) -> dict[str, Any]:
    """Return the speeds through the ranking's days: by five minutes if every day is short, else by fifteen or more."""
    study = Study.of_days(state, ranking.parameters["days"], ranking.parameters["holidays"])
    days_are_short = all(day.last_ms - day.first_ms < _SHORT_DAY_MS for day in state.days.values())
    slot_s = max(300 if days_are_short else 900, study.interval_s or 0)
    samples = samples_of_days(state, study.period.dates)
    return speed_bands(
        state.network, study.baseline, samples, slot_s, fewest_samples=1 if study.is_feed else _FEWEST_VEHICLES
    )
