"""How an analysis declares itself, and how the rest of the package finds the declarations.

Status, exports, the graph, the terminal and the report know an analysis only through its `analysis.py`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tbi_graph import ANALYSIS_NAMES
from tbi_graph.exports.schema import TableSpec, tables_of
from tbi_graph.runs.readiness import DataSummary, Readiness
from tbi_graph.runs.wording.display import Block, Row

if TYPE_CHECKING:
    from tbi_graph.runs.run import Run
    from tbi_graph.runs.study import Study
    from tbi_graph.store.connection import Graph

Display = Callable[["Run"], Iterable[Block]]

PICTURE_FORMATS = ("png", "svg", "pdf")


@dataclass(frozen=True)
class ResultKind:
    """One kind of result: its fields, how it is shown, and how it goes into the graph."""

    name: str
    findings: type
    """The TypedDict of its figures and tables."""
    display: Display
    graph_query: str | None = None
    """The file in `cypher/` that writes it. A kind with none is not stored."""
    graph_tables: Callable[[Row, Row], dict[str, list[dict[str, Any]]]] | None = None
    """Makes the rows for that file from a run's findings and details. By default they are its own tables."""
    plot: Callable[[Path, "Run"], None] | None = None
    """Draws it as a picture."""

    @cached_property
    def tables(self) -> dict[str, TableSpec]:
        """Its tables, the main one first."""
        return tables_of(self.findings)


@dataclass(frozen=True)
class Analysis:
    """One question that tbi answers. Its tabs of the report are the scripts in its folder."""

    results: tuple[ResultKind, ...]
    """The first has the name of the analysis."""
    needs_trips: bool
    """Whether it must follow vehicles from edge to edge, or can do with speed cells."""
    readiness: Callable[[DataSummary], Readiness]
    """Says whether a dataset is enough for it."""
    brief_display: Display
    """The part of its result that `tbi run` prints."""
    beside_ranking: Callable[[Path, "Run"], "Run"] | None = None
    """Runs it in a workspace to go with a ranking of bottlenecks, for `tbi run` and the report."""
    restore_period: Callable[["Graph", "Study", Row], None] | None = None
    """Writes to the graph again the period in which a run with some parameters expanded paths."""
    is_of_one_day: bool = False
    """Whether a run is of a single day, which a later day outdates in the report."""
    report_if_empty: bool = False
    """Whether a run with no rows is a finding, which the report shows, or a slip that it passes over."""


@cache
def analyses() -> dict[str, Analysis]:
    """Return every analysis by its name, in the order in which they are shown."""
    declared = (import_module(f"tbi_graph.analyses.{folder}.analysis").ANALYSIS for folder in ANALYSIS_NAMES)
    return {analysis.results[0].name: analysis for analysis in declared}


@cache
def result_kinds() -> dict[str, ResultKind]:
    """Return every kind of result by its name."""
    kinds = [kind for analysis in analyses().values() for kind in analysis.results]
    return {kind.name: kind for kind in (*kinds, import_module("tbi_graph.digest.display").KIND)}
