"""What the alerts have said so far, in the workspace's `alerts.json`, so that a restart carries on from there."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from tbi_graph.atomic import write_text
from tbi_graph.errors import WorkspaceError
from tbi_graph.store.workspace import Workspace

_FILE = "alerts.json"


@dataclass
class AlertLog:
    """The last moment that was looked at, and the alerts that may still change or are not yet in a stored run."""

    date: str = ""
    minute: int = 0
    alerts: list[Any] = field(default_factory=list)
    unstored: list[str] = field(default_factory=list)
    """The dates whose stored runs are behind `alerts`."""

    @classmethod
    def read(cls, workspace: Workspace) -> "AlertLog":
        """Return a workspace's, which is empty at first."""
        path = workspace.path / _FILE
        try:
            return cls(**json.loads(path.read_bytes()))
        except FileNotFoundError:
            return cls()
        except (ValueError, TypeError) as error:
            raise WorkspaceError(f"{path} is damaged ({error}). Delete it, and the day's alerts come again.") from error

    def write(self, workspace: Workspace) -> None:
        """Store it, whole or not at all."""
        write_text(workspace.path / _FILE, json.dumps(asdict(self)))
