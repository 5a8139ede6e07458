"""The declaration of pattern mining."""

from functools import partial
from pathlib import Path

from tbi_graph.analyses.patterns import display, fields
from tbi_graph.analyses.patterns.options import FEWEST_DAYS
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import daily_readiness
from tbi_graph.runs.run import Run


def _beside_ranking(workspace: Path, ranking: Run) -> Run:
    from tbi_graph.analyses.patterns.run import patterns_beside

    return patterns_beside(workspace, ranking)


ANALYSIS = Analysis(
    results=(ResultKind("patterns", fields.Patterns, display.patterns, graph_query="runs/patterns"),),
    needs_trips=False,
    readiness=partial(daily_readiness, fewest_days=FEWEST_DAYS),
    brief_display=display.areas,
    beside_ranking=_beside_ranking,
)
