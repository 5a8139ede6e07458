"""The result of an analysis, and how results are recorded and found again."""

import os
import secrets
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from tbi_graph.analyses.bottlenecks import plot as tradeoffs
from tbi_graph.errors import InputError
from tbi_graph.exports import files as exports
from tbi_graph.exports.geofiles import Layer
from tbi_graph.network.model import Network
from tbi_graph.runs.catalog import STORED_KINDS, TABLES, TableSpec
from tbi_graph.runs.study import Study, is_stale
from tbi_graph.store import runs
from tbi_graph.store.connection import Graph
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace, WorkspaceState


@dataclass(frozen=True)
class Run:
    """One analysis and what it found."""

    id: str
    kind: str
    created: str
    parameters: dict[str, Any]
    findings: dict[str, Any] = field(repr=False)
    """Figures, and tables as lists of rows. The docs of each analysis list them."""
    notes: list[str]
    stale: bool
    """Whether the data behind it has changed since."""
    _network: Network = field(repr=False, compare=False)

    @property
    def tables(self) -> list[str]:
        """The names of its tables, the main one first."""
        return list(TABLES[self.kind])

    def rows(self, table: str | None = None) -> list[dict[str, Any]]:
        """The rows of one table."""
        return list(self.findings[self._table(table).name])

    def to_dict(self) -> dict[str, Any]:
        """Everything, as `--format json` prints it."""
        about = {"run_id": self.id, "kind": self.kind, "created": self.created, "stale": self.stale}
        return {**about, "parameters": self.parameters, **self.findings, "notes": self.notes}

    def to_frame(self, table: str | None = None, *, geometry: bool = False) -> Any:
        """One table as a pandas DataFrame. `geometry` adds a column of Shapely shapes, in WGS84."""
        import pandas as pd

        frame = pd.DataFrame(self.rows(table), columns=list(self._table(table).columns))
        return frame.assign(geometry=pd.Series(self._layer(table).shapes, dtype=object)) if geometry else frame

    def to_text(self, form: str, table: str | None = None) -> str:
        """The run as `json`, or one table as `csv` or `geojson`."""
        if form == "json":
            return exports.json_text(self.to_dict())
        return exports.table_text(form, self._layer(table))

    def save(self, path: str | os.PathLike[str], table: str | None = None) -> None:
        """Write a file, in the format that its suffix names. A comparison can be saved as a picture."""
        if self.kind == "compare" and Path(path).suffix.lower().lstrip(".") in tradeoffs.FORMATS:
            tradeoffs.plot_tradeoffs(Path(path), self.findings)
            return
        exports.save(Path(path), self.to_dict(), [self._layer(name) for name in ([table] if table else self.tables)])

    def _layer(self, name: str | None) -> Layer:
        return exports.layer_of(self._table(name), self.rows(name), self._network)

    def _table(self, name: str | None) -> TableSpec:
        if name is not None and name not in self.tables:
            raise InputError(f"A {self.kind} run has no table {name!r}, only {', '.join(self.tables)}.")
        return TABLES[self.kind][name or self.tables[0]]


def record(
    graph: Graph,
    study: Study,
    kind: str,
    parameters: dict[str, Any],
    body: dict[str, Any],
    *,
    window_s: int | None = None,
) -> Run:
    """Store a result in the workspace and then in the graph. `body` has findings, details and notes."""
    now = datetime.now(ZoneInfo(study.period.timezone))
    run_id = f"{kind}-{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
    header = runs.RunHeader(run_id, kind, now.isoformat(), parameters, study.scope, study.fingerprint, window_s)
    runs.save_run(study.state.workspace, header, body)
    runs.write_run(graph, header, body, stale=False)
    return _as_run(study.state, header, body)


def unsaved(study: Study, kind: str, parameters: dict[str, Any], findings: dict[str, Any], notes: list[str]) -> Run:
    """A result that is not stored, and so has no id."""
    created = datetime.now(ZoneInfo(study.period.timezone)).isoformat()
    return Run("", kind, created, parameters, findings, notes, False, study.state.network)


def get_run(run: str, *, workspace: WorkspacePath = None) -> Run:
    """A stored run, by its id. The name of an analysis, such as `bottlenecks`, gives its latest."""
    state = Workspace(workspace).read()
    matches = [header for header in runs.headers(state.workspace) if run in (header.id, header.kind)]
    if not matches:
        advice = (
            f"Run `tbi {run}` first."
            if run in STORED_KINDS
            else f"Name one of {', '.join(STORED_KINDS)}, or an id from `tbi list runs`."
        )
        raise InputError(f"There is no stored run for {run!r}. {advice}")
    return _as_run(state, matches[-1], runs.body(state.workspace, matches[-1].id))


def _as_run(state: WorkspaceState, header: runs.RunHeader, body: dict[str, Any]) -> Run:
    stale = is_stale(state, header)
    about = header.id, header.kind, header.created, header.parameters
    return Run(*about, body["findings"], body["notes"], stale, state.network)
