"""The declaration of the bottleneck analysis."""

from tbi_graph.analyses.bottlenecks import display, fields
from tbi_graph.analyses.bottlenecks.plot import plot_tradeoffs
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import pooled_readiness

ANALYSIS = Analysis(
    results=(
        ResultKind("bottlenecks", fields.Ranking, display.ranking, graph_query="runs/bottlenecks"),
        ResultKind("compare", fields.Comparison, display.comparison, plot=plot_tradeoffs),
        ResultKind("explain", fields.Explanation, display.explanation),
        ResultKind("before-after", fields.Changes, display.changes),
    ),
    needs_trips=False,
    readiness=pooled_readiness,
    brief_display=display.ranking,
)
