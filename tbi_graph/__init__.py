"""Find the roads that cause congestion, from a road network and fleet GPS or segment speeds.

The names in `__all__` are the public API. Each is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tbi_graph.errors import DatabaseError, InputError, TbiError, WorkspaceError

ANALYSIS_NAMES = ("bottlenecks", "patterns", "cascades", "hotspots", "corridors", "measures", "junctions")
"""The folders in `analyses/`, in the order in which commands and results are shown. This is not public."""

__all__ = [
    "DatabaseError",
    "InputError",
    "Run",
    "TbiError",
    "WorkspaceError",
    "before_after",
    "cascade_calendar",
    "compare",
    "delete_corridors",
    "delete_counts",
    "delete_days",
    "delete_runs",
    "evaluate_hotspots",
    "explain",
    "export_roads",
    "export_speeds",
    "export_stops",
    "export_traversals",
    "find_alerts",
    "find_bottlenecks",
    "find_cascades",
    "find_corridor",
    "find_each_pattern",
    "find_hotspots",
    "find_junctions",
    "find_measures",
    "find_patterns",
    "get_run",
    "get_speeds",
    "keep_stops",
    "list_corridors",
    "list_days",
    "list_runs",
    "list_stops",
    "make_digest",
    "monitor",
    "query",
    "rank_routes",
    "rank_whole_day",
    "replay_hotspots",
    "reset_stops",
    "status",
    "stream_hotspots",
    "to_py2neo",
    "use_source",
    "watch_alerts",
    "write_report",
]

_NAMES_BY_MODULE = {
    "analyses.bottlenecks.changes.run": ["before_after"],
    "analyses.bottlenecks.compare.run": ["compare"],
    "analyses.bottlenecks.explain": ["explain"],
    "analyses.bottlenecks.ranking.whole_day": ["rank_whole_day"],
    "analyses.bottlenecks.run": ["find_bottlenecks", "monitor"],
    "analyses.cascades.calendar": ["cascade_calendar"],
    "analyses.cascades.live.run": ["find_alerts", "watch_alerts"],
    "analyses.cascades.run": ["find_cascades"],
    "analyses.corridors.routes": ["rank_routes"],
    "analyses.corridors.run": ["find_corridor"],
    "analyses.hotspots.evaluation": ["evaluate_hotspots"],
    "analyses.hotspots.run": ["find_hotspots", "replay_hotspots", "stream_hotspots"],
    "analyses.junctions.run": ["find_junctions"],
    "analyses.measures.run": ["find_measures"],
    "analyses.patterns.run": ["find_each_pattern", "find_patterns"],
    "dataset.contents": ["export_roads", "export_traversals", "list_days", "list_runs", "query", "status"],
    "dataset.corridors": ["delete_corridors", "list_corridors"],
    "dataset.deletion": ["delete_counts", "delete_days", "delete_runs"],
    "dataset.notebook": ["to_py2neo"],
    "dataset.sources": ["use_source"],
    "dataset.speeds": ["export_speeds", "get_speeds"],
    "dataset.stops": ["export_stops", "keep_stops", "list_stops", "reset_stops"],
    "digest.run": ["make_digest"],
    "report.write": ["write_report"],
    "runs.records": ["get_run"],
    "runs.run": ["Run"],
}

if TYPE_CHECKING:
    from tbi_graph.analyses.bottlenecks.changes.run import before_after
    from tbi_graph.analyses.bottlenecks.compare.run import compare
    from tbi_graph.analyses.bottlenecks.explain import explain
    from tbi_graph.analyses.bottlenecks.ranking.whole_day import rank_whole_day
    from tbi_graph.analyses.bottlenecks.run import find_bottlenecks, monitor
    from tbi_graph.analyses.cascades.calendar import cascade_calendar
    from tbi_graph.analyses.cascades.live.run import find_alerts, watch_alerts
    from tbi_graph.analyses.cascades.run import find_cascades
    from tbi_graph.analyses.corridors.routes import rank_routes
    from tbi_graph.analyses.corridors.run import find_corridor
    from tbi_graph.analyses.hotspots.evaluation import evaluate_hotspots
    from tbi_graph.analyses.hotspots.run import find_hotspots, replay_hotspots, stream_hotspots
    from tbi_graph.analyses.junctions.run import find_junctions
    from tbi_graph.analyses.measures.run import find_measures
    from tbi_graph.analyses.patterns.run import find_each_pattern, find_patterns
    from tbi_graph.dataset.contents import export_roads, export_traversals, list_days, list_runs, query, status
    from tbi_graph.dataset.corridors import delete_corridors, list_corridors
    from tbi_graph.dataset.deletion import delete_counts, delete_days, delete_runs
    from tbi_graph.dataset.notebook import to_py2neo
    from tbi_graph.dataset.sources import use_source
    from tbi_graph.dataset.speeds import export_speeds, get_speeds
    from tbi_graph.dataset.stops import export_stops, keep_stops, list_stops, reset_stops
    from tbi_graph.digest.run import make_digest
    from tbi_graph.report.write import write_report
    from tbi_graph.runs.records import get_run
    from tbi_graph.runs.run import Run
else:
    # Type checkers must not see this, or they would accept any name.
    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(f"tbi_graph.{module}"), name)
        raise AttributeError(f"module 'tbi_graph' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
