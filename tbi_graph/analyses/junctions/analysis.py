"""The declaration of the review of junctions."""

from pathlib import Path
from typing import Any

from tbi_graph.analyses.junctions import display, fields
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import pooled_readiness
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import Row


def _beside_ranking(workspace: Path, ranking: Run) -> Run:
    from tbi_graph.analyses.junctions.run import junctions_beside

    return junctions_beside(workspace, ranking)


def _graph_tables(findings: Row, _details: Row) -> dict[str, list[dict[str, Any]]]:
    junctions = {row["rank"]: {"figures": row, "approaches": [], "movements": []} for row in findings["junctions"]}
    for table in ("approaches", "movements"):
        for row in findings[table]:
            junctions[row["junction"]][table].append(row)
    return {"junctions": list(junctions.values())}


ANALYSIS = Analysis(
    results=(ResultKind("junctions", fields.JunctionFindings, display.junctions, "runs/junctions", _graph_tables),),
    needs_trips=False,
    readiness=pooled_readiness,
    brief_display=display.worst_junctions,
    beside_ranking=_beside_ranking,
)
