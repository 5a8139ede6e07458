"""Find the roads that cause congestion, from a road network and fleet GPS.

The names in `__all__` are the public API. Each is imported on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tbi_graph.errors import DatabaseError, InputError, TbiError, WorkspaceError

if TYPE_CHECKING:
    from tbi_graph.api.bottlenecks import find_bottlenecks, monitor
    from tbi_graph.api.cascades import find_cascades
    from tbi_graph.api.comparison import compare
    from tbi_graph.api.dataset import (
        delete_days,
        delete_runs,
        export_roads,
        export_traversals,
        list_days,
        list_runs,
        query,
        status,
    )
    from tbi_graph.api.followup import before_after, explain
    from tbi_graph.api.hindsight import evaluate_hotspots
    from tbi_graph.api.hotspots import find_hotspots, replay_hotspots, stream_hotspots
    from tbi_graph.api.notebook import to_py2neo
    from tbi_graph.api.patterns import find_each_pattern, find_patterns
    from tbi_graph.api.report import write_report
    from tbi_graph.api.results import Run, get_run

__all__ = [
    "DatabaseError",
    "InputError",
    "Run",
    "TbiError",
    "WorkspaceError",
    "before_after",
    "compare",
    "delete_days",
    "delete_runs",
    "evaluate_hotspots",
    "explain",
    "export_roads",
    "export_traversals",
    "find_bottlenecks",
    "find_cascades",
    "find_each_pattern",
    "find_hotspots",
    "find_patterns",
    "get_run",
    "list_days",
    "list_runs",
    "monitor",
    "query",
    "replay_hotspots",
    "status",
    "stream_hotspots",
    "to_py2neo",
    "write_report",
]
_MODULE_OF = {
    **dict.fromkeys(("Run", "get_run"), "results"),
    **dict.fromkeys(("find_bottlenecks", "monitor"), "bottlenecks"),
    **dict.fromkeys(("explain", "before_after"), "followup"),
    **dict.fromkeys(("find_patterns", "find_each_pattern"), "patterns"),
    "find_cascades": "cascades",
    **dict.fromkeys(("find_hotspots", "replay_hotspots", "stream_hotspots"), "hotspots"),
    "evaluate_hotspots": "hindsight",
    "write_report": "report",
    "to_py2neo": "notebook",
    "compare": "comparison",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'tbi_graph' has no attribute {name!r}")
    return getattr(import_module(f"tbi_graph.api.{_MODULE_OF.get(name, 'dataset')}"), name)
