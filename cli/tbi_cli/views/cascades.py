"""A day's events."""

from tbi_cli.output import Column, period, road, say, table
from tbi_cli.views.bottlenecks import delay_unit
from tbi_graph import Run


def show_cascades(run: Run) -> None:
    """Where each began, when, how far it reached and what it cost."""
    parameters = run.parameters
    say(
        f"Cascades, {period(parameters)}, against {len(parameters['history'])} other days",
        "bold",
    )
    cost: list[Column] = [("Cost", lambda row: round(row["delay_cost"]))] if parameters["value_of_time"] else []
    columns: list[Column] = [
        ("#", "rank"),
        ("Began on", road),
        ("Dir", "direction"),
        ("Edge", "head_edge_id"),
        ("When", lambda row: f"{row['start'][11:16]}–{row['end'][11:16]}"),
        ("Reach\nm", "reach_m"),
        ("Excess\ndelay h", "excess_delay_h"),
        *cost,
        ("Times\nusual", lambda row: round(row["times_usual"])),
        ("Sample", "vehicles"),
    ]
    table(columns, run.rows())
    if "extended_precision" in run.findings:
        say(
            f"Found {run.findings['incidents_found']} of {run.findings['incidents']} logged incidents: "
            + ", ".join(f"EP@{p} {value:.2f}" for p, value in enumerate(run.findings["extended_precision"], 1))
        )
    if run.rows():
        say(delay_unit(parameters), "dim")
