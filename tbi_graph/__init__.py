"""Find the roads that cause congestion, from a road network and fleet GPS.

The names in `__all__` are the public API. Each is imported on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tbi_graph.errors import DatabaseError, InputError, TbiError, WorkspaceError

if TYPE_CHECKING:
    from tbi_graph.api.bottlenecks import find_bottlenecks, monitor
    from tbi_graph.api.comparison import compare
    from tbi_graph.api.dataset import (
        delete_days,
        delete_runs,
        export_traversals,
        list_days,
        list_runs,
        query,
        status,
    )
    from tbi_graph.api.followup import before_after, explain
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
    "explain",
    "export_traversals",
    "find_bottlenecks",
    "get_run",
    "list_days",
    "list_runs",
    "monitor",
    "query",
    "status",
]
_MODULE_OF = {
    **dict.fromkeys(("Run", "get_run"), "results"),
    **dict.fromkeys(("find_bottlenecks", "monitor"), "bottlenecks"),
    **dict.fromkeys(("explain", "before_after"), "followup"),
    "compare": "comparison",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'tbi_graph' has no attribute {name!r}")
    return getattr(import_module(f"tbi_graph.api.{_MODULE_OF.get(name, 'dataset')}"), name)
