"""Write the report from the latest runs, making any that is missing or stale."""

import os
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from tbi_graph.analyses.patterns.run import last_drive_on
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.option_checks import as_id_list
from tbi_graph.report.base_map import busy_bounds, packed_roads
from tbi_graph.report.contents import Contents, gather
from tbi_graph.report.html import write_page
from tbi_graph.report.packing import packed
from tbi_graph.report.profiles import speed_profiles
from tbi_graph.report.views import about, causes, day, events, hotspots, junctions, places, spreading, trips
from tbi_graph.runs.records import get_run
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace

_ATTRIBUTION = (
    "Roads and traffic as loaded. Where the roads come from OpenStreetMap: © OpenStreetMap contributors, ODbL."
)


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
    contents = gather(store, named)
    state, observations = contents.state, contents.observations
    zone = state.manifest.timezone
    credit = (
        f"{(attribution or _ATTRIBUTION).rstrip('.')}. Made with tbi-graph on {datetime.now(ZoneInfo(zone)).date()}."
    )
    patterns = contents.runs.get("patterns")
    data = {
        **packed(state.network, lambda: _laid_out(contents, f"{title}. {credit}")),
        "profiles": speed_profiles(Study.of_days(state, None, contents.ranking.parameters["holidays"]), observations),
        "roads": packed_roads(state.network, observations),
        "bounds": busy_bounds(state.network, observations),
        "drive_on": patterns.parameters["drive_on"] if patterns else last_drive_on(store),
        "miles": miles,
        "footer": f"Times are {zone}. {credit} Drawn with MapLibre GL JS.",
    }
    write_page(target, title, data)


def _laid_out(contents: Contents, credit: str) -> dict[str, Any]:
    """Return the cards and the views, in the units that are shown. The tabs come in the order of their first views."""
    return {
        "headlines": [*causes.headlines(contents), *junctions.headlines(contents), *events.headlines(contents)],
        "views": [
            *causes.views(contents, credit),
            *day.views(contents),
            *junctions.views(contents, credit),
            *trips.views(contents),
            *spreading.views(contents),
            *events.views(contents),
            *hotspots.views(contents),
            *about.views(contents),
        ],
        **places.places_and_queues(contents),
    }
