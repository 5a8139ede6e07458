"""Print runs and rows in the format that the user chose."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, cast

from tbi_cli.flags import Format
from tbi_cli.terminal import console, emit, say, show, show_table
from tbi_graph import Run
from tbi_graph.errors import InputError
from tbi_graph.exports.text import csv_text, json_text
from tbi_graph.progress import log
from tbi_graph.runs.catalog import result_kinds
from tbi_graph.runs.notes import details_of, worded
from tbi_graph.runs.wording.display import Row, delay_unit
from tbi_graph.runs.wording.units import shown_units

_COLUMN_GAP = 2
_SHOWN_IN_PART = ("whole-day", "calendar", "routes")
"""Results that are not stored, and whose usual layout leaves out some of their tables."""


def show_rows(rows: Sequence[Row], form: Format, empty: str, brief: Sequence[str] = ()) -> None:
    """Print rows that are no run. A table shows only the `brief` columns if any are named, and `empty` for no rows."""
    names = list(rows[0]) if rows else []
    if form is Format.GEOJSON:
        raise InputError("This has no geometry. Use --format table, json or csv.")
    if form is Format.JSON:
        emit(json_text(rows))
    elif form is Format.CSV:
        emit(csv_text(names, rows))
    elif rows:
        show_table([(name, name) for name in brief or names], rows, exact=True)
    else:
        say(empty)


def show_run(run: Run, form: Format, table: str | None = None, *, save_to: Path | None = None) -> None:
    """Print a run, or one table of it. Its notes follow a table, and go to stderr beside any other format."""
    if save_to:  # first, since whatever reads the output may close it early
        run.save(save_to, table)
    if form is Format.TABLE:
        if table and (run.id or run.kind in _SHOWN_IN_PART):
            _show_whole_table(run.rows(table))
            if run.kind in _SHOWN_IN_PART:
                show([delay_unit(run.parameters)])
        else:
            show(result_kinds()[run.kind].display(run))
        show_notes(run)
    else:
        text = run.to_text(cast("Literal['json', 'csv', 'geojson']", form.value), table)
        emit(text)
        for note in run.notes:
            log.warning("%s", note)


def show_notes(run: Run) -> None:
    """Print a run's notes, and its id if it is stored."""
    for note in run.notes:
        say(worded(details_of(note), shown_units.get()), "yellow")
    if run.id:
        say(f"Stored as {run.id}", "dim")


def show_runs(runs: Sequence[Run], form: Format, table: str | None = None) -> None:
    """Print several runs, with their notes as `show_run` does. As CSV or GeoJSON, each row names its run."""
    if form is Format.TABLE:
        for run in runs:
            show_run(run, form, table)
            say()
        return
    if form is Format.JSON:
        emit(json_text([run.to_dict() for run in runs]))
    elif form is Format.CSV:
        rows = [row | _labels(run) for run in runs for row in run.rows(table)]
        emit(csv_text(list(rows[0] if rows else _labels(runs[0])), rows))
    else:
        features = []
        for run in runs:
            for feature in json.loads(run.to_text("geojson", table))["features"]:
                features.append(feature | {"properties": feature["properties"] | _labels(run)})
        print(json.dumps({"type": "FeatureCollection", "features": features}))
    for run in runs:
        for note in run.notes:
            log.warning("%s: %s", run.id, note)


def show_step(run: Run, form: Format, table: str | None, *, is_first: bool) -> None:
    """Print one step of a stream with its time: as a line of JSON or GeoJSON, or as rows of one long CSV."""
    time = run.findings["time"]
    if form is Format.JSON:
        print(json.dumps(run.to_dict()))
    elif form is Format.GEOJSON:
        print(json.dumps(json.loads(run.to_text("geojson", table)) | {"time": time}))
    else:
        columns = result_kinds()[run.kind].tables[table or run.tables[0]].columns
        text = csv_text(["time", *columns], [{"time": time, **row} for row in run.rows(table)])
        _, _, without_header = text.partition("\n")
        emit(text if is_first else without_header)


def print_alert(alert: Row) -> None:
    """Print a line for an alert's change, at once."""
    from tbi_graph.analyses.cascades.live.display import change_line

    say(change_line(alert))
    sys.stdout.flush()


def print_alert_as_json(alert: Row) -> None:
    """Print an alert as a line of JSON, at once."""
    print(json.dumps(alert), flush=True)


def _labels(run: Run) -> dict[str, Any]:
    parameters = run.parameters
    return {"run_id": run.id, "from": parameters["from"], "to": parameters["to"], "run_days": parameters["days"]}


def _show_whole_table(rows: Sequence[Row]) -> None:
    """Print every row of a table, with as many of its columns as fit."""
    if not rows:
        say("No rows.")
        return
    rows = [shown_units.get().in_row(row) for row in rows]
    names = [name for name, value in rows[0].items() if not isinstance(value, list) and name not in ("lon", "lat")]
    room = console().width + _COLUMN_GAP
    fitting = []
    for name in names:
        room -= max(len(name), *(len(str(row[name])) for row in rows)) + _COLUMN_GAP
        if room >= 0:
            fitting.append(name)
    show_rows(rows, Format.TABLE, "", fitting)
    if len(fitting) < len(names):
        say("--format csv has more columns.", "dim")
