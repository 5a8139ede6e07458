"""The declaration of hot spot prediction."""

from functools import partial
from pathlib import Path

from tbi_graph.analyses.hotspots import display, fields
from tbi_graph.analyses.hotspots.options import FEWEST_VEHICLES_AT_ONCE, LONGEST_INTERVAL_S
from tbi_graph.runs.catalog import Analysis, ResultKind
from tbi_graph.runs.readiness import DataSummary, Readiness
from tbi_graph.runs.run import Run


def _readiness(data: DataSummary) -> Readiness:
    if data.interval_s is None:
        return {"enough": False, "why": "needs GPS fixes"}
    if data.vehicles_at_once < FEWEST_VEHICLES_AT_ONCE:
        at_once = f"{data.vehicles_at_once:.1f} vehicles are on the road at a time"
        return {"enough": False, "why": f"{at_once}, and it takes {FEWEST_VEHICLES_AT_ONCE}"}
    return {
        "enough": data.interval_s <= LONGEST_INTERVAL_S,
        "why": f"a fix every {data.interval_s:g} s, and {LONGEST_INTERVAL_S} s at most will do",
    }


def _beside_ranking(workspace: Path, ranking: Run) -> Run:
    from tbi_graph.analyses.hotspots.run import hotspots_beside

    return hotspots_beside(workspace, ranking)


ANALYSIS = Analysis(
    results=(
        ResultKind("hotspots", fields.Hotspots, display.hotspots, graph_query="runs/hotspots"),
        ResultKind("hotspot-evaluation", fields.Evaluation, display.evaluation),
    ),
    needs_trips=True,
    readiness=_readiness,
    brief_display=partial(display.hotspots, most=5),
    beside_ranking=_beside_ranking,
    is_of_one_day=True,
)
