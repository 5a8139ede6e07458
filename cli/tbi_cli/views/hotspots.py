"""Hot spots at one instant, and as they change."""

import json
import sys
from collections.abc import Iterator

from tbi_cli.common import Format
from tbi_cli.messages import plain
from tbi_cli.output import Column, period, say, section, share, table
from tbi_graph import Run
from tbi_graph.exports.files import csv_text
from tbi_graph.runs.catalog import TABLES

_CONVOY = 0.5
_REDRAW = "\x1b[H\x1b[J"


def _junction(row: dict[str, str]) -> str:
    return row["name"] or "(unnamed)"


def show_hotspots(run: Run, most: int | None = None) -> None:
    """The nodes and regions of one step."""
    findings, parameters = run.findings, run.parameters
    when = f"{findings['time'][:10]} {findings['time'][11:19]} ({parameters['timezone']})"
    say(f"Hot spots in the {parameters['horizon_s']} s after {when}, from {findings['vehicles']:,} vehicles", "bold")
    weight: Column = ("Expected\npasses" if parameters["predictor"] == "flow" else "OPS\nweight", "weight")
    nodes: list[Column] = [
        ("#", "rank"),
        ("Junction", _junction),
        ("Node", "node_id"),
        weight,
        ("Vehicles", "vehicles"),
    ]
    table([*nodes, ("Hot", "hot"), ("Region", "region_id")], run.rows()[:most])
    regions: list[Column] = [
        ("Region", "region_id"),
        ("Around", _junction),
        ("Nodes", lambda row: len(row["node_ids"])),
        ("Pattern", "pattern"),
        ("Same\nvehicles", lambda row: share(row["same_vehicles"])),
        (
            "Like a",
            lambda row: (
                None
                if row["same_vehicles"] is None
                else "convoy or queue"
                if row["same_vehicles"] >= _CONVOY
                else "junction"
            ),
        ),
    ]
    section("Regions", regions, run.rows("regions"), most)


def show_steps(runs: Iterator[Run], form: Format, name: str | None, *, live: bool = False) -> None:
    """A line for each step; or for a live stream on a terminal, a table that redraws itself."""
    for number, run in enumerate(runs):
        findings = run.findings
        if form is Format.JSON:
            print(json.dumps(run.to_dict()))
        elif form is Format.GEOJSON:
            print(json.dumps(json.loads(run.to_text("geojson", name)) | {"time": findings["time"]}))
        elif form is Format.CSV:
            rows = [{"time": findings["time"], **row} for row in run.rows(name)]
            text = csv_text(["time", *TABLES["hotspots"][name or "nodes"].columns], rows)
            print(text.partition("\n")[2] if number else text, end="")
        elif live and sys.stdout.isatty():
            print(_REDRAW, end="")
            show_hotspots(run, most=10)
            say(
                ", ".join(f"{count:,} {fate.replace('_', ' ')}" for fate, count in findings.get("records", {}).items()),
                "dim",
            )
        else:
            top = ", ".join(f"{row['name'] or row['node_id']} ({row['weight']:.1f})" for row in run.rows()[:3])
            counts = f"vehicles: {findings['vehicles']}, regions: {len(findings['regions'])}"
            print(plain(f"{findings['time']}  {counts}  {top or run.notes[0]}"))
        sys.stdout.flush()


def show_evaluation(run: Run) -> None:
    """Each predictor's score."""
    parameters = run.parameters
    say(
        f"Passes through the top {parameters['k']} nodes within {parameters['horizon_s']} s, {period(parameters)}",
        "bold",
    )
    table(
        [
            ("Predictor", "predictor"),
            ("Passes", lambda row: row["passes"]),
            ("Of the best", lambda row: share(row["share_of_best"])),
        ],
        run.rows(),
    )
    say(
        f"Averaged over {run.findings['steps']:,} steps, with {len(parameters['history'])} earlier days as history.",
        "dim",
    )
