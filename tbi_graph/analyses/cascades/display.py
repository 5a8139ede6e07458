"""A day's events, laid out for the terminal."""

from collections.abc import Iterator

from tbi_graph.analyses.cascades.fields import Cascades
from tbi_graph.runs.display import (
    Block,
    Column,
    Line,
    TextTable,
    delay_unit,
    is_feed,
    lacks_volumes,
    period_words,
    road_name,
)
from tbi_graph.runs.run import Run


def cascades(run: Run[Cascades]) -> Iterator[Block]:
    """Lay out where each event began, when, how far it reached and what it cost."""
    parameters = run.parameters
    findings = run.findings
    yield Line(f"Cascades, {period_words(parameters)}, against {len(parameters['history'])} other days", "bold")
    columns: list[Column] = [
        ("#", "rank"),
        ("Began on", road_name),
        ("Dir", "direction"),
        ("Edge", "head_edge_id"),
        ("When", lambda row: f"{row['start'][11:16]}–{row['end'][11:16]}"),
        ("Reach\nm", "reach_m"),
        ("Excess\nindex" if lacks_volumes(parameters) else "Excess\ndelay h", "excess_delay_h"),
    ]
    if parameters["value_of_time"]:
        columns.append(("Cost", lambda row: round(row["delay_cost"])))
    columns.append(("Times\nusual", lambda row: round(row["times_usual"])))
    columns.append(("Sample", "readings" if is_feed(parameters) else "vehicles"))
    yield TextTable(columns, findings["cascades"])
    if "extended_precision" in findings:
        scores = ", ".join(f"EP@{rank} {score:.2f}" for rank, score in enumerate(findings["extended_precision"], 1))
        yield Line(f"Found {findings['incidents_found']} of {findings['incidents']} logged incidents: {scores}")
    if findings["cascades"]:
        yield delay_unit(parameters)
