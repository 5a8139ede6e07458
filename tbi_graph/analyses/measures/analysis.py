"""The declaration of the measures."""

from typing import Any

from tbi_graph.analyses.measures import display, fields
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import pooled_readiness
from tbi_graph.runs.wording.display import Row


def _graph_tables(findings: Row, _details: Row) -> dict[str, list[dict[str, Any]]]:
    return {"segments": [row for row in findings["segments"] if row["tttr"] is not None]}


ANALYSIS = Analysis(
    results=(ResultKind("measures", fields.MeasureFindings, display.measures, "runs/measures", _graph_tables),),
    needs_trips=False,
    readiness=pooled_readiness,
    brief_display=display.measures,
)
