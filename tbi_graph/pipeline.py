"""What `tbi run` does with a loaded dataset: a ranking, every analysis that goes with it, and the report."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.run import find_bottlenecks
from tbi_graph.errors import TooLittleDataError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import log
from tbi_graph.report.write import write_report
from tbi_graph.runs.catalog import analyses
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import parse_holidays
from tbi_graph.traffic.periods import parse_clock, parse_hours, select_dates, with_dates


def check_ranking(
    *, start: str | None, end: str | None, days: str | None, holidays: Iterable[str], **options: object
) -> None:
    """Refuse options, hours or days that no ranking could take, before anything is loaded."""
    build_options(BottleneckOptions, options)
    if start is not None:
        parse_hours(start, end)
    elif end is not None:
        parse_clock(end)
    select_dates([], with_dates(days or "all", "UTC").replace(" ", ""), parse_holidays(holidays))


def analyse(workspace: Path, ranking: Mapping[str, Any], page: Path, **report: Any) -> dict[str, Run]:
    """Run every analysis that the data allows, write the report, and return the runs by name.

    `ranking` has the arguments of `find_bottlenecks`, and `report` those of `write_report`.
    """
    runs: dict[str, Run] = {"bottlenecks": find_bottlenecks(workspace=workspace, **ranking)}
    for name, analysis in analyses().items():
        if analysis.beside_ranking is None:
            continue
        try:
            runs[name] = analysis.beside_ranking(workspace, runs["bottlenecks"])
        except TooLittleDataError as error:
            log.warning("No %s: %s", name, error)
    write_report(page, workspace=workspace, runs=[run.id for run in runs.values()], **report)
    return runs
