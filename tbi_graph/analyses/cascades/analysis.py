"""The declaration of the search for cascades."""

from functools import partial
from pathlib import Path
from typing import Any

from tbi_graph.analyses.cascades import display, fields
from tbi_graph.analyses.cascades.live.display import alerts
from tbi_graph.analyses.cascades.live.fields import Alerts
from tbi_graph.analyses.cascades.options import FEWEST_OTHER_DAYS
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import daily_readiness
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import Row


def _beside_ranking(workspace: Path, ranking: Run) -> Run:
    from tbi_graph.analyses.cascades.run import cascades_beside

    return cascades_beside(workspace, ranking)


def _graph_tables(findings: Row, _details: Row) -> dict[str, list[dict[str, Any]]]:
    entries = [{"row": row, "edges": []} for row in findings["cascades"]]
    for edge in findings["edges"]:
        entries[edge["rank"] - 1]["edges"].append(edge)
    return {"cascades": entries}


ANALYSIS = Analysis(
    results=(
        ResultKind("cascades", fields.Cascades, display.cascades, "runs/cascades", graph_tables=_graph_tables),
        ResultKind("calendar", fields.Calendar, display.calendar),
        ResultKind("alerts", Alerts, alerts, "runs/alerts"),
    ),
    needs_trips=False,
    readiness=partial(daily_readiness, fewest_days=FEWEST_OTHER_DAYS + 1),
    brief_display=display.cascades,
    beside_ranking=_beside_ranking,
    is_of_one_day=True,
    report_if_empty=True,
)
