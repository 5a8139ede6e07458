"""Recurring areas, their rules, and the bottlenecks that they point to."""

from tbi_cli.output import Column, period, road, say, section
from tbi_graph import Run

_SHOWN = 8
_PLACE: list[Column] = [("Road", road), ("Dir", "direction"), ("Edge", "edge_id")]
_HEURISTICS = {
    "cdh": "Where congestion ends abruptly (CDH)",
    "cph": "Where it propagates from (CPH)",
    "cch": "Where it converges (CCH)",
    "coi": "Most often congested (COI)",
    "dcp": "Where demands conflict (DCP)",
}


def _percent(heading: str, key: str) -> Column:
    return heading, lambda row: None if row[key] is None else f"{row[key]:.0%}"


def show_areas(run: Run) -> None:
    """The recurring areas alone."""
    say(f"Patterns of {run.parameters['day_type']}, {period(run.parameters)}", "bold")
    usually: Column = ("Usually", lambda row: f"{row['onset']}–{row['clearing']}")
    section(
        "Recurring areas, by their head",
        [("Area", "area_id"), *_PLACE, ("Length\nm", "length_m"), usually, ("Days", "days")],
        run.rows("areas"),
        _SHOWN,
    )


def show_patterns(run: Run) -> None:
    """The top of each table; or the prediction, if one was asked for."""
    if "congested_now" in run.findings:
        _show_predictions(run)
        return
    show_areas(run)
    rule: list[Column] = [
        ("If", "source"),
        ("Then", "target"),
        ("After\nmin", "lag_min"),
        ("Usual\ntime", "usual_time"),
    ]
    shares = [
        _percent("Share\nof days", "confidence"),
        _percent("Follows", "probability"),
        _percent("Shared\njourneys", "overlap"),
    ]
    section(
        "Rules between areas",
        [*rule, *shares],
        [row for row in run.rows("rules") if row["source"] != row["target"]],
        _SHOWN,
    )
    for heuristic, title in _HEURISTICS.items():
        rows = [row for row in run.rows() if row["heuristic"] == heuristic]
        section(title, [("#", "rank"), *_PLACE, _percent("Congested", "confidence"), ("Sample", "observations")], rows)
    turn: list[Column] = [
        ("From", "name"),
        ("Edge", "edge_id"),
        ("Movement", "movement"),
        ("Onto", "to_name"),
        ("Delay s", "delay_s"),
    ]
    section("The slowest movements", [*turn, ("Sample", "vehicles")], run.rows("turns"), 5)
    scores = [
        _percent("Accuracy", "accuracy"),
        _percent("Recall", "recall"),
        _percent("Spread", "spread"),
        ("Tested", "tested"),
    ]
    section(
        f"Predictions for the last {len(run.parameters['test_dates'])} of those days, which were held out",
        [("Predictor", "heuristic"), *scores],
        run.rows("evaluation"),
    )
    if run.rows("evaluation"):
        say("Accuracy is the share of predicted congestion that came; spread, its deviation by day.", "dim")


def _show_predictions(run: Run) -> None:
    say(f"Congested now: {', '.join(run.findings['congested_now']) or 'no recurring area'}", "bold")
    when: Column = ("By", lambda row: row["by"] or f"+{row['within_min']} min")
    columns = [("Area", "area_id"), *_PLACE, when, _percent("Chance", "probability"), ("After", "after_area_id")]
    section(f"What follows, learned from {period(run.parameters)}", columns, run.rows("predictions"), 20)
