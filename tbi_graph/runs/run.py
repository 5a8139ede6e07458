"""The result of an analysis."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, cast, overload

from typing_extensions import TypeVar

from tbi_graph.errors import InputError
from tbi_graph.exports import files
from tbi_graph.exports.layers import Layer, frame_of, layer_of
from tbi_graph.exports.schema import TableSpec
from tbi_graph.exports.text import csv_text, geojson_text, json_text
from tbi_graph.network.model import Network
from tbi_graph.runs.catalog import PICTURE_FORMATS, result_kinds
from tbi_graph.runs.notes import details_of

if TYPE_CHECKING:
    import pandas as pd

Findings = TypeVar("Findings", default=Any)
MainRow = TypeVar("MainRow", bound=Mapping[str, Any], default=Any)


@dataclass(frozen=True)
class Run(Generic[Findings, MainRow]):
    """One analysis and what it found. The analyses and `get_run` make these.

    Attributes
    ----------
    id
        The id under which it is stored. It is empty if the result is not stored.
    kind
        Such as `"bottlenecks"` or `"explain"`.
    created
        When it was made, in ISO 8601 local time.
    parameters
        The period, and every option that was in force.
    findings
        Its figures, and its tables as lists of rows. docs/fields.md lists them.
    notes
        What to know before trusting it. `to_dict` also gives each as data, under `note_details`.
    stale
        Whether the data of its own days, or of those that it was compared with, has changed since. Other days do not
        count. They do move the free-flow speeds, so a new run can differ from one that is not stale.

    Examples
    --------
    >>> run = tbi_graph.find_bottlenecks(k=3)
    >>> worst = run.rows()[0]
    >>> run.save("bottlenecks.gpkg")
    """

    id: str
    kind: str
    created: str
    parameters: dict[str, Any]
    findings: Findings = field(repr=False)
    notes: list[str]
    stale: bool
    _network: Network = field(repr=False, compare=False)

    @property
    def tables(self) -> list[str]:
        """The names of its tables, the main one first."""
        return list(result_kinds()[self.kind].tables)

    @overload
    def rows(self, table: None = None) -> list[MainRow]: ...

    @overload
    def rows(self, table: str) -> list[dict[str, Any]]: ...

    def rows(self, table: str | None = None) -> list[Any]:
        """Return the rows of one table, as dicts.

        Parameters
        ----------
        table
            One of `tables`. By default, the main one. For a type checker, `findings[name]` has the exact type of
            any other table's rows.
        """
        return list(self._findings[self._spec(table).name])

    def to_dict(self) -> dict[str, Any]:
        """Return everything, as `--format json` prints it."""
        return {
            "run_id": self.id,
            "kind": self.kind,
            "created": self.created,
            "stale": self.stale,
            "parameters": self.parameters,
            **self._findings,
            "notes": [str(note) for note in self.notes],
            "note_details": [details_of(note) for note in self.notes],
        }

    def to_frame(self, table: str | None = None, *, geometry: bool = False) -> "pd.DataFrame":
        """Return one table as a DataFrame, whose columns have their declared types even if it is empty.

        Parameters
        ----------
        table
            One of `tables`. By default, the main one.
        geometry
            Whether to add a column `geometry` of Shapely shapes, in WGS84. Default False.
        """
        import pandas as pd

        frame = frame_of(self._spec(table), self.rows(table))
        if geometry:
            frame["geometry"] = pd.Series(self._layer(table).shapes, dtype=object)
        return frame

    def to_text(self, form: Literal["json", "csv", "geojson"], table: str | None = None) -> str:
        """Return the whole run as JSON, or one table as CSV or GeoJSON.

        Parameters
        ----------
        form
            The format.
        table
            One of `tables`. By default, the main one.
        """
        if form == "json":
            return json_text(self.to_dict())
        if form == "csv":
            return csv_text(list(self._spec(table).columns), self.rows(table))
        if form == "geojson":
            return geojson_text(self._layer(table))
        raise InputError(f"{form!r} is not a text format. Use json, csv or geojson.")

    def save(self, path: str | os.PathLike[str], table: str | None = None) -> None:
        """Write a file.

        Parameters
        ----------
        path
            Its suffix names the format: .gpkg, .parquet, .geojson, .csv or .json. A comparison or a corridor
            can also be drawn, as .png, .svg or .pdf.
        table
            One of `tables`. By default a GeoPackage holds them all, and other formats hold the main one.
            JSON always holds the whole run.
        """
        target = Path(path)
        plot = result_kinds()[self.kind].plot
        if plot and files.format_of(target) in PICTURE_FORMATS:
            plot(target, self)
            return
        names = [table] if table else self.tables
        files.save(target, self.to_dict(), [self._layer(name) for name in names])

    @property
    def _findings(self) -> dict[str, Any]:
        return cast("dict[str, Any]", self.findings)

    def _layer(self, table: str | None) -> Layer:
        return layer_of(self._spec(table), self.rows(table), self._network)

    def _spec(self, table: str | None) -> TableSpec:
        if table is not None and table not in self.tables:
            raise InputError(f"A {self.kind} run has no table {table!r}, only {', '.join(self.tables)}.")
        return result_kinds()[self.kind].tables[table or self.tables[0]]
