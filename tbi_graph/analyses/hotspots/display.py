"""Hot spots and their evaluation, laid out for the terminal."""

from collections.abc import Iterator

from tbi_graph.analyses.hotspots.fields import Evaluation, Hotspots
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import Block, Column, Line, Row, TextTable, percentage, period_words, section

PURPOSE = (
    "A hot spot is a junction that many of the fleet's vehicles are about to pass. Run live, it tells a dispatcher "
    "or a control room where to look next. It is busy, which need not mean slow."
)
_CONVOY_SHARE = 0.5


def hotspots(run: Run[Hotspots], most: int | None = None) -> Iterator[Block]:
    """Lay out the nodes and regions of one step: all, or the first `most` of each."""
    findings = run.findings
    parameters = run.parameters
    when = f"{findings['time'][:10]} {findings['time'][11:19]} ({parameters['timezone']})"
    title = f"Hot spots in the {parameters['horizon_s']} s after {when}, from {findings['vehicles']:,} vehicles"
    yield Line(title, "bold")
    node_columns: list[Column] = [
        ("#", "rank"),
        ("Junction", _junction_name),
        ("Node", "node_id"),
        ("Expected\npasses" if parameters["predictor"] == "flow" else "OPS\nweight", "weight"),
        ("Vehicles", "vehicles"),
        ("Hot", "hot"),
        ("Region", "region_id"),
    ]
    yield TextTable(node_columns, findings["nodes"][:most])
    if most and len(findings["nodes"]) > most:
        yield Line(f"These are the first {most} of {len(findings['nodes']):,}.", "dim")
    region_columns: list[Column] = [
        ("Region", "region_id"),
        ("Around", _junction_name),
        ("Nodes", lambda row: len(row["node_ids"])),
        ("Pattern", "pattern"),
        ("Same\nvehicles", lambda row: percentage(row["same_vehicles"])),
        ("Like a", likeness),
    ]
    yield from section("Regions", region_columns, findings["regions"], most)
    if "records" not in findings:  # a stream's screen has no room
        yield Line(PURPOSE, "dim")


def step_summary(run: Run[Hotspots]) -> str:
    """Sum up one step of a replay or a stream in a line."""
    findings = run.findings
    heaviest = ", ".join(f"{row['name'] or row['node_id']} ({row['weight']:.1f})" for row in findings["nodes"][:3])
    counts = f"vehicles: {findings['vehicles']}, regions: {len(findings['regions'])}"
    return f"{findings['time']}  {counts}  {heaviest or run.notes[0]}"


def live_step(run: Run[Hotspots]) -> Iterator[Block]:
    """Lay out one step of a stream to fit on a screen, with the counts of its records."""
    yield from hotspots(run, most=10)
    records = run.findings.get("records", {})
    yield Line(", ".join(f"{count:,} {fate.replace('_', ' ')}" for fate, count in records.items()), "dim")


def evaluation(run: Run[Evaluation]) -> Iterator[Block]:
    """Lay out each predictor's score."""
    parameters = run.parameters
    measure = f"Passes through the top {parameters['k']} nodes within {parameters['horizon_s']} s"
    yield Line(f"{measure}, {period_words(parameters)}", "bold")
    columns: list[Column] = [
        ("Predictor", "predictor"),
        ("Passes", "passes"),
        ("Of the best", lambda row: percentage(row["share_of_best"])),
    ]
    yield TextTable(columns, run.findings["predictors"])
    history = f"{len(parameters['history'])} earlier days as history"
    yield Line(f"Averaged over {run.findings['steps']:,} steps, with {history}.", "dim")


def _junction_name(row: Row) -> str:
    return row["name"] or "(unnamed)"


def likeness(region: Row) -> str | None:
    """Say whether a region keeps its vehicles or has them pass through."""
    if region["same_vehicles"] is None:
        return None
    return "convoy or queue" if region["same_vehicles"] >= _CONVOY_SHARE else "junction"
