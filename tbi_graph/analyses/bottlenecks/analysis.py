"""The declaration of the bottleneck analysis."""

from typing import TYPE_CHECKING, Any

from tbi_graph.analyses.bottlenecks import display, fields
from tbi_graph.analyses.bottlenecks.compare.plot import plot_tradeoffs
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import pooled_readiness
from tbi_graph.runs.wording.display import Row

if TYPE_CHECKING:
    from tbi_graph.runs.study import Study
    from tbi_graph.store.connection import Graph


def _graph_tables(findings: Row, details: Row) -> dict[str, list[dict[str, Any]]]:
    pairs = zip(findings["bottlenecks"], details["influence"], strict=True)
    return {"bottlenecks": [{"row": row, "influence": influence} for row, influence in pairs]}


def _restore_period(graph: "Graph", study: "Study", ranking: Row) -> None:
    from tbi_graph.analyses.bottlenecks.run import restore_period

    restore_period(graph, study, ranking)


ANALYSIS = Analysis(
    results=(
        ResultKind("bottlenecks", fields.Ranking, display.ranking, "runs/bottlenecks", graph_tables=_graph_tables),
        ResultKind("whole-day", fields.WholeDay, display.whole_day),
        ResultKind("compare", fields.Comparison, display.comparison, plot=plot_tradeoffs),
        ResultKind("explain", fields.Explanation, display.explanation),
        ResultKind("before-after", fields.Changes, display.changes),
    ),
    needs_trips=False,
    readiness=pooled_readiness,
    brief_display=display.ranking,
    restore_period=_restore_period,
)
