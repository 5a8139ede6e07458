"""Results on disk: `runs/<id>.jsonl` has a short header line, and then the findings."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from tbi_graph.atomic import write_text
from tbi_graph.errors import WorkspaceError
from tbi_graph.store.connection import Graph
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import Scope


@dataclass(frozen=True)
class RunHeader:
    """What a run was, and what it was made from."""

    id: str
    kind: str
    created: str
    parameters: dict[str, Any]
    scope: Scope
    fingerprint: str
    """Of the stored days that the scope covered at the time."""
    window_s: int | None
    """Set if the run expanded paths over a period in the graph."""

    @property
    def period_key(self) -> str | None:
        """The key of that period."""
        return self.scope.key(self.window_s) if self.window_s else None


def save_run(store: Workspace, header: RunHeader, body: dict[str, Any]) -> None:
    """Store a run. The body has `findings`, `details` and `notes`."""
    lines = (json.dumps(part, allow_nan=False) for part in (asdict(header), body))
    write_text(_file(store, header.id), "\n".join(lines) + "\n")


def headers(store: Workspace) -> list[RunHeader]:
    """The stored runs, oldest first."""
    found = []
    for path in store.path.glob("runs/[!.]*.jsonl"):
        if stored := _line(path, 0):
            scope = Scope(**stored["scope"] | {"holidays": tuple(stored["scope"]["holidays"])})
            found.append(replace(RunHeader(**stored), scope=scope))
    return sorted(found, key=lambda header: datetime.fromisoformat(header.created))


def body(store: Workspace, run_id: str) -> dict[str, Any]:
    """A run's findings, details and notes."""
    return _line(_file(store, run_id), 1)


def delete_run(store: Workspace, run_id: str) -> None:
    """Remove a run from the workspace."""
    _file(store, run_id).unlink(missing_ok=True)


def write_run(graph: Graph, header: RunHeader, contents: dict[str, Any], *, stale: bool) -> None:
    """Put a run in the graph, whole or not at all."""
    run = {"run": header.id}
    properties = {"kind": header.kind, "created": header.created, "period": header.period_key, "stale": stale}
    graph.write(
        ("runs/delete", run),
        ("runs/create", {**run, **properties, "parameters": json.dumps(header.parameters)}),
        (f"runs/{header.kind}", {**run, "findings": contents["findings"], "details": contents["details"]}),
    )


def _file(store: Workspace, run_id: str) -> Path:
    return store.path / "runs" / f"{run_id}.jsonl"


def _line(path: Path, number: int) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            return dict(json.loads([file.readline() for _ in range(number + 1)][-1]))
    except FileNotFoundError:  # deleted since it was listed
        return {}
    except ValueError as error:
        raise WorkspaceError(f"{path} is damaged ({error}). Delete it, and run the analysis again.") from error
