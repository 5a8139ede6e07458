"""Recurring areas, their rules and the bottlenecks that they point to, laid out for the terminal."""

from collections.abc import Iterator

from tbi_graph.analyses.patterns.fields import Patterns
from tbi_graph.runs.display import PLACE_COLUMNS, Block, Column, Line, is_feed, percent_column, period_words, section
from tbi_graph.runs.run import Run
from tbi_graph.runs.units import shown_units

_MOST_ROWS = 8
_MOST_TURNS = 5
_MOST_PREDICTIONS = 20
_HEURISTIC_TITLES = {
    "cdh": "Where congestion ends abruptly (CDH)",
    "cph": "Where it propagates from (CPH)",
    "cch": "Where it converges (CCH)",
    "coi": "Most often congested (COI)",
    "dcp": "Where demands conflict (DCP)",
}
_RULE_COLUMNS: list[Column] = [
    ("If", "source"),
    ("Then", "target"),
    ("After\nmin", "lag_min"),
    ("Usual\ntime", "usual_time"),
    percent_column("Share\nof days", "confidence"),
    percent_column("Follows", "probability"),
]
_BOTTLENECK_COLUMNS: list[Column] = [
    ("#", "rank"),
    *PLACE_COLUMNS,
    percent_column("Congested", "confidence"),
    ("Sample", "observations"),
]
_TURN_COLUMNS: list[Column] = [
    ("From", "name"),
    ("Edge", "edge_id"),
    ("Movement", "movement"),
    ("Onto", "to_name"),
    ("Delay s", "delay_s"),
    ("Sample", "vehicles"),
]
_EVALUATION_COLUMNS: list[Column] = [
    ("Predictor", "heuristic"),
    percent_column("Accuracy", "accuracy"),
    percent_column("Recall", "recall"),
    percent_column("Spread", "spread"),
    ("Tested", "tested"),
]
_PREDICTION_COLUMNS: list[Column] = [
    ("Area", "area_id"),
    *PLACE_COLUMNS,
    ("By", lambda row: row["by"] or f"+{row['within_min']} min"),
    percent_column("Chance", "probability"),
    ("After", "after_area_id"),
]


def areas(run: Run[Patterns]) -> Iterator[Block]:
    """Lay out the recurring areas alone."""
    yield Line(f"Patterns of {run.parameters['day_type']}, {period_words(run.parameters)}", "bold")
    yield from section("Recurring areas, by their head", _area_columns(), run.findings["areas"], _MOST_ROWS)


def patterns(run: Run[Patterns]) -> Iterator[Block]:
    """Lay out the top of each table; or the prediction alone, if one was asked for."""
    findings = run.findings
    if "congested_now" in findings:
        yield Line(f"Congested now: {', '.join(findings['congested_now']) or 'no recurring area'}", "bold")
        title = f"What follows, learned from {period_words(run.parameters)}"
        yield from section(title, _PREDICTION_COLUMNS, findings["predictions"], _MOST_PREDICTIONS)
        return
    yield from areas(run)
    between_areas = [rule for rule in findings["rules"] if rule["source"] != rule["target"]]
    evidence = ("Turns\napart", "hops") if is_feed(run.parameters) else percent_column("Shared\njourneys", "overlap")
    yield from section("Rules between areas", [*_RULE_COLUMNS, evidence], between_areas, _MOST_ROWS)
    for heuristic, title in _HEURISTIC_TITLES.items():
        ranked = [row for row in findings["bottlenecks"] if row["heuristic"] == heuristic]
        yield from section(title, _BOTTLENECK_COLUMNS, ranked)
    yield from section("The slowest movements", _TURN_COLUMNS, findings["turns"], _MOST_TURNS)
    if findings["evaluation"]:
        title = f"Predictions for the last {len(run.parameters['test_dates'])} of those days, which were held out"
        yield from section(title, _EVALUATION_COLUMNS, findings["evaluation"])
        yield Line("Accuracy is the share of predicted congestion that came; spread, its deviation by day.", "dim")
        yield Line(
            "A heuristic adds something only where it beats `any usual edge`, which knows the same times.", "dim"
        )


def _area_columns() -> list[Column]:
    return [
        ("Area", "area_id"),
        *PLACE_COLUMNS,
        shown_units.get().length_column("Length", "length_m"),
        ("Usually", lambda row: f"{row['onset']}–{row['clearing']}"),
        ("Days", "days"),
    ]
