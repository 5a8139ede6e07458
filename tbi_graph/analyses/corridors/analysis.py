"""The declaration of the corridor analysis."""

from typing import Any

from tbi_graph.analyses.corridors import display, fields
from tbi_graph.analyses.corridors.plot import plot_corridor
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import pooled_readiness
from tbi_graph.runs.wording.display import Row


def _graph_tables(findings: Row, _details: Row) -> dict[str, list[dict[str, Any]]]:
    figures = {name: value for name, value in findings.items() if not isinstance(value, list | dict)}
    return {"corridors": [{"figures": figures, "edges": findings["edges"]}]}


ANALYSIS = Analysis(
    results=(
        ResultKind(
            "corridor", fields.CorridorFindings, display.corridor, "runs/corridor", _graph_tables, plot_corridor
        ),
        ResultKind("routes", fields.RouteFindings, display.routes),
    ),
    needs_trips=False,
    readiness=pooled_readiness,
    brief_display=display.corridor,
)
