"""Results on disk. `runs/<id>.jsonl` has two lines: a short header, and then the body."""

import json
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

from tbi_graph.atomic import write_text
from tbi_graph.errors import WorkspaceError
from tbi_graph.store.manifest import SpeedSource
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
    """A digest of the stored days that the scope covered at the time."""
    window_s: int | None
    """Set if the run expanded paths over a period in the graph."""
    history_fingerprint: str | None = None
    """A digest of the other days that it was compared with, if there were any."""
    last_full_day: str | None = None
    """The dataset's last full day when the run was made. The report checks by it that no newer day has come."""

    @property
    def source(self) -> SpeedSource:
        """Where its speeds came from."""
        return cast("SpeedSource", self.parameters.get("source", "gps"))

    @property
    def period_key(self) -> str | None:
        """The key of the period in the graph over which it expanded paths, or None if it expanded none there."""
        return self.scope.key(self.window_s, self.source) if self.window_s else None


class RunBody(TypedDict):
    """What a run found."""

    findings: Any
    details: dict[str, Any]
    """What only the graph and the report need."""
    notes: list[str]
    note_details: NotRequired[list[Any]]


def save_run(workspace: Workspace, header: RunHeader, body: RunBody) -> None:
    """Write a run's file."""
    header_line = json.dumps(asdict(header), allow_nan=False)
    body_line = json.dumps(body, allow_nan=False)
    write_text(_file(workspace, header.id), f"{header_line}\n{body_line}\n")


def read_headers(workspace: Workspace) -> list[RunHeader]:
    """Return the headers of the stored runs, oldest first."""
    headers = []
    for path in workspace.path.glob("runs/[!.]*.jsonl"):
        stored = _read_line(path, 0)
        if stored:
            _close_open_ranges(stored["scope"])
            _close_open_ranges(stored["parameters"])
            stored["scope"] = Scope(**stored["scope"] | {"holidays": tuple(stored["scope"]["holidays"])})
            headers.append(RunHeader(**stored))
    return sorted(headers, key=lambda header: datetime.fromisoformat(header.created))


def read_body(workspace: Workspace, run_id: str) -> RunBody:
    """Return a run's findings, details and notes."""
    return cast("RunBody", _read_line(_file(workspace, run_id), 1))


def delete_run(workspace: Workspace, run_id: str) -> None:
    """Remove a run's file."""
    _file(workspace, run_id).unlink(missing_ok=True)


def _close_open_ranges(stored: dict[str, Any]) -> None:
    """Write a term such as `2026-03-03..` in a stored `days` as that one date, which is how format 1 took it."""
    if isinstance(stored.get("days"), str):
        stored["days"] = ",".join(term.removesuffix("..") for term in stored["days"].split(","))


def _file(workspace: Workspace, run_id: str) -> Path:
    return workspace.path / "runs" / f"{run_id}.jsonl"


def _read_line(path: Path, number: int) -> dict[str, Any]:
    """Parse one line of a run's file. Return nothing if the file was deleted since it was listed."""
    try:
        with path.open("rb") as file:
            for _ in range(number):
                file.readline()
            return dict(json.loads(file.readline()))
    except FileNotFoundError:
        return {}
    except ValueError as error:
        raise WorkspaceError(f"{path} is damaged ({error}). Delete it, and run the analysis again.") from error
