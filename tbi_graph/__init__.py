"""Find the roads that cause congestion, from a road network and fleet GPS.

The names in `__all__` are the public API. Each is imported on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tbi_graph.errors import DatabaseError, InputError, TbiError, WorkspaceError

if TYPE_CHECKING:
    from tbi_graph.api.bottlenecks import find_bottlenecks
    from tbi_graph.api.dataset import (
        delete_days,
        delete_runs,
        export_traversals,
        list_days,
        list_runs,
        query,
        status,
    )
    from tbi_graph.api.results import Run, get_run

__all__ = [
    "DatabaseError",
    "InputError",
    "Run",
    "TbiError",
    "WorkspaceError",
    "delete_days",
    "delete_runs",
    "export_traversals",
    "find_bottlenecks",
    "get_run",
    "list_days",
    "list_runs",
    "query",
    "status",
]
_MODULES = ("results", "dataset", "bottlenecks")


def __getattr__(name: str) -> Any:
    modules = (import_module(f"tbi_graph.api.{module}") for module in _MODULES if name in __all__)
    for module in modules:
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module 'tbi_graph' has no attribute {name!r}")
