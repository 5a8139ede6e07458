"""Recurring areas, their rules and the bottlenecks that they point to, laid out for the terminal."""

from collections.abc import Iterator, Mapping

from tbi_graph.analyses.patterns.fields import Patterns
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import (
    PLACE_COLUMNS,
    Block,
    Column,
    Line,
    Row,
    counted,
    directed_name,
    on_road,
    percent_column,
    period_words,
    section,
)
from tbi_graph.runs.wording.spans import OPEN_ENDS, When
from tbi_graph.runs.wording.units import shown_units

_MOST_ROWS = 8
_MOST_TURNS = 5
_MOST_PREDICTIONS = 20
HEURISTIC_TITLES = {
    "cdh": "Where congestion ends abruptly (CDH)",
    "cph": "Where it propagates from (CPH)",
    "cch": "Where it converges (CCH)",
    "coi": "Most often congested (COI)",
    "dcp": "Where demands conflict (DCP)",
}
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
    rows = run.findings["areas"]
    yield Line(f"Patterns of {run.parameters['day_type']}, {period_words(run.parameters)}", "bold")
    yield from section("Recurring areas, by their head", _area_columns(run.parameters), rows, _MOST_ROWS)
    if any(When.of_row(row, run.parameters, "congested").is_open for row in rows[:_MOST_ROWS]):
        yield Line(OPEN_ENDS, "dim")


def patterns(run: Run[Patterns]) -> Iterator[Block]:
    """Lay out the top of each table; or the prediction alone, if one was asked for."""
    findings = run.findings
    if "congested_now" in findings:
        yield Line(f"Congested now: {', '.join(findings['congested_now']) or 'no recurring area'}", "bold")
        title = f"What follows, learned from {period_words(run.parameters)}"
        yield from section(title, _PREDICTION_COLUMNS, findings["predictions"], _MOST_PREDICTIONS)
        return
    yield from areas(run)
    yield from _rules(findings)
    yield from section("The slowest movements", _TURN_COLUMNS, findings["turns"], _MOST_TURNS)
    if findings["evaluation"]:
        title = f"Predictions for the last {len(run.parameters['test_dates'])} of those days, which were held out"
        yield from section(title, _EVALUATION_COLUMNS, findings["evaluation"])
        yield Line("Accuracy is the share of predicted congestion that came; spread, its deviation by day.", "dim")
        yield Line(
            "A heuristic adds something only where it beats `any usual edge`, which knows the same times.", "dim"
        )
    if findings["bottlenecks"]:
        yield Line(
            "`--table bottlenecks` has the five rankings of Lee et al. For causes, use `tbi bottlenecks`.", "dim"
        )


def rule_sentence(rule: Row, area_of: Mapping[str, Row]) -> str:
    """Put a rule between two areas into a sentence. `area_of` has the areas by their ids."""
    areas = (area_of[rule["source"]], area_of[rule["target"]])
    source, target = (f"{on_road(directed_name(area))} ({area['area_id']})" for area in areas)
    lag = f"{rule['lag_min']} minutes later" if rule["lag_min"] else "in the same quarter-hour"
    return (
        f"When there is congestion {source}, {rule['probability']:.0%} of the time there is also {target}, {lag}. "
        f"That was seen on {counted(rule['days'], 'day')}, usually around {rule['usual_time']}."
    )


def _rules(findings: Patterns) -> Iterator[Block]:
    rules = [rule for rule in findings["rules"] if rule["source"] != rule["target"]]
    if rules:
        area_of = {area["area_id"]: area for area in findings["areas"]}
        yield Line()
        yield Line(
            f"What follows what{f' ({_MOST_ROWS} of {len(rules):,})' if len(rules) > _MOST_ROWS else ''}", "bold"
        )
        yield from (Line(rule_sentence(rule, area_of)) for rule in rules[:_MOST_ROWS])


def _area_columns(parameters: Row) -> list[Column]:
    return [
        ("Area", "area_id"),
        *PLACE_COLUMNS,
        shown_units.get().length_column("Length", "length_m"),
        ("Usually", lambda row: When.of_row(row, parameters, "congested").brief()),
        ("Days", "days"),
    ]
