"""Data and methods: what was loaded, what was set aside, and the papers' own rankings."""

import json
import math
from collections.abc import Iterator

import numpy as np

from tbi_graph.analyses.patterns.display import HEURISTIC_TITLES
from tbi_graph.dataset.quality import Status, describe_counts
from tbi_graph.report.blocks import (
    Blocks,
    Column,
    Dot,
    Drawing,
    Edges,
    Facts,
    Group,
    Selectable,
    Swatch,
    Text,
    View,
    address,
    ids_in,
)
from tbi_graph.report.contents import Contents
from tbi_graph.report.views.causes import queues_of
from tbi_graph.report.views.common import (
    BLUE,
    HEAD,
    QUEUE,
    ROAD,
    YELLOW,
    days_of,
    distance,
    heading,
    hours_heading,
    period_of,
    place,
    samples_of,
    soft,
    table,
)
from tbi_graph.runs.run import Run
from tbi_graph.runs.wording.display import Row, directed_name, number, percent_column

_QUESTION = "Data and methods"
_CREDITS = (
    "Bottlenecks extend Luo, Bao, Cong, Culpepper and Khoa (2021). Propagation follows Lee, Tseng, Shieh and Chen "
    "(2011), cascades Chiang, Lim, Lee and Kwee (2017), and hot spots the OPS method."
)
_SAMPLE_BOUNDS = (1, 10, 100, 1000)
_SAMPLE_BANDS = (("#c6dbef", "under 10"), ("#6baed6", "10–99"), ("#2171b5", "100–999"), ("#08306b", "1,000 or more"))
_STOP_COLOURS = {"layover": HEAD, "long stop": QUEUE, "dwell": BLUE, "listed": YELLOW}
_MOST_STOPS = 200


def views(contents: Contents) -> Iterator[View]:
    """Yield the view of the data, and those of the service stops and the other rankings if there are any."""
    yield _data(contents)
    if contents.stops and contents.state.source == "gps":
        yield _stops(contents)
    if "spread" in contents.runs:
        yield _two_models(contents.runs["bottlenecks"], contents.runs["spread"])
    if "patterns" in contents.runs and contents.runs["patterns"].rows():
        yield _five_rankings(contents.runs["patterns"])


def _data(contents: Contents) -> View:
    samples = samples_of(contents.ranking.parameters)
    blocks: Blocks = [
        Facts(_dataset_facts(contents.status)),
        soft(f"A road with few {samples} may be congested unseen."),
        heading("Parameters"),
        [_parameters(name, run) for name, run in contents.runs.items()],
        heading("Methods"),
        soft(_CREDITS),
    ]
    band = np.digitize(contents.observations, _SAMPLE_BOUNDS) - 1
    edge_id = contents.state.network.edge_id
    drawing = [
        Edges(edge_id[band == number].tolist(), colour, 1.1 + 0.35 * number)
        for number, (colour, _) in enumerate(_SAMPLE_BANDS)
    ]
    legend = [Swatch(ROAD, f"no {samples}"), *(Swatch(*own) for own in _SAMPLE_BANDS)]
    period = days_of(contents.state.dates)
    return View(address("data"), _QUESTION, "Data", "The data behind this report", period, blocks, drawing, legend)


def _dataset_facts(status: Status) -> list[tuple[str, str]]:
    feed = status["speeds"] if status["source"] == "speeds" else None
    if feed:
        every = f"every {feed['interval_s'] / 60:g} min"
        own = [
            ("Feed", f"{feed['edges']:,} segments, {every}, {feed['completeness']:.0%} complete"),
            ("Readings", f"{feed['rows_read']:,} read, {feed['readings']:,} used"),
            ("Volumes", f"{feed['edges_with_volumes']:,} segments have their own"),
        ]
    else:
        interval = "" if status["interval_s"] is None else f", a fix every {status['interval_s']:g} s"
        own = [
            ("Fleet", f"{status['vehicles']:,} vehicles, {status['trips']:,} trips{interval}"),
            ("Fixes", f"{status['fixes_read']:,} read, {status['fixes_matched']:,} matched to a road"),
        ]
    partial = ", ".join(f"{date} ({share:.0%})" for date, share in status["partial_days"].items())
    return [
        ("Time zone", status["timezone"]),
        ("Partial days", partial or "none"),
        *own,
        ("Left out", describe_counts(feed["dropped"] if feed else status["dropped"])),
        ("Coverage", f"{status['network_coverage']:.0%} of {distance(status['network_km'])}, counting each direction"),
    ]


def _parameters(name: str, run: Run) -> Group:
    pairs = [
        (option, value if isinstance(value, str) else json.dumps(value))
        for option, value in run.parameters.items()
        if value not in (None, [], "")
    ]
    return Group([Facts(pairs)], "folded", f"{run.id} (spread)" if name == "spread" else run.id)


def _stops(contents: Contents) -> View:
    stops, totals = contents.stops, contents.status["service_stops"]
    most_h = max(stops[0]["hours"], 1)

    def dot(stop: Row) -> Dot:
        colour = _STOP_COLOURS[stop["kind"]] if stop["set_aside"] else ROAD
        return Dot(place(stop), colour, round(3 + 9 * math.sqrt(stop["hours"] / most_h), 1), stop["name"])

    columns: list[Column] = [
        ("Place", lambda stop: stop["name"] or stop["stop_id"]),
        ("Kind", lambda stop: stop["kind"] if stop["set_aside"] else "kept as delay"),
        ("When", lambda stop: f"{stop['from_time']}–{stop['to_time']}"),
        ("Hours", "hours"),
    ]
    summary = (
        f"The fleet spent {number(totals['hours'])} hours at {totals['places']:,} terminals, stops and ranks, and "
        f"{number(totals['hours_elsewhere'])} at the ends of trips and in lone stands. None of that counts as delay."
    )
    rows = table(columns, stops, lambda stop: Selectable(stop["stop_id"], stop["name"], [dot(stop)]), _MOST_STOPS)
    kinds = {stop["kind"] for stop in stops}
    legend = [Swatch(colour, kind, is_dot=True) for kind, colour in _STOP_COLOURS.items() if kind in kinds]
    title = "Where the fleet stops on purpose"
    period = days_of(contents.state.dates)
    drawing = list(map(dot, stops))
    return View(
        address("service-stops"), _QUESTION, "Service stops", title, period, [Text(summary), rows], drawing, legend
    )


def _two_models(spillback: Run, spread: Run) -> View:
    def columns(run: Run) -> list[Column]:
        reached: Column = ("Roads\nreached", lambda row: len(row["influenced"]))
        return [
            ("#", "rank"),
            ("Road", directed_name),
            reached,
            (hours_heading("Delay", run.parameters), "delay_h_per_day"),
        ]

    def fed_by(rows: list[Row], width: float) -> Drawing:
        return [Edges(ids_in(rows, "influenced"), BLUE, width), Edges(ids_in(rows, "edge_id"), YELLOW, width + 1)]

    in_both = set(ids_in(spillback.rows(), "edge_id")) & set(ids_in(spread.rows(), "edge_id"))
    blocks: Blocks = [
        Text(
            "Spillback, which this report uses, follows queues back to their heads. Spread, from Luo et al. (2021), "
            "follows volume downstream: it finds busy roads, and seldom a cause. "
            f"Here they agree on {len(in_both)} of {len(spillback.rows())} roads."
        ),
        heading("Spillback: the heads of queues"),
        table(
            columns(spillback),
            spillback.rows(),
            lambda row: Selectable(str(row["rank"]), directed_name(row), queues_of([row], 6)),
        ),
        heading("Spread: busy roads that feed others"),
        soft(f"{period_of(spread.parameters)}."),
        table(
            columns(spread),
            spread.rows(),
            lambda row: Selectable(f"s{row['rank']}", directed_name(row), fed_by([row], 6)),
        ),
    ]
    drawing = [*fed_by(spread.rows(), 2.5), *queues_of(spillback.rows(), 4)]
    labels = ("head of a queue", "its queue", "busy road", "the roads that it feeds")
    legend = list(map(Swatch, (HEAD, QUEUE, YELLOW, BLUE), labels))
    title = "Two models of a bottleneck"
    period = period_of(spillback.parameters)
    return View(address("two-models"), _QUESTION, "Two models", title, period, blocks, drawing, legend, drawing)


def _five_rankings(patterns: Run) -> View:
    columns: list[Column] = [
        ("#", "rank"),
        ("Road", directed_name),
        percent_column("Congested", "confidence"),
        ("Sample", "observations"),
    ]

    def select(row: Row) -> Selectable:
        return Selectable(f"{row['heuristic']}{row['rank']}", directed_name(row), [Edges([row["edge_id"]], HEAD, 7)])

    sections = []
    for heuristic, title in HEURISTIC_TITLES.items():
        rows = [row for row in patterns.rows() if row["heuristic"] == heuristic]
        sections.append([heading(title), table(columns, rows, select) or soft("It ranks no road here.")])
    lead = Text("These are the rankings of Lee et al. (2011). They count how often a road is congested, not its delay.")
    drawing = [Edges(ids_in(patterns.rows(), "edge_id"), QUEUE, 4)]
    title = "Five other rankings"
    period = period_of(patterns.parameters)
    legend = [Swatch(QUEUE, "in any of them")]
    return View(address("five-rankings"), _QUESTION, title, title, period, [lead, *sections], drawing, legend, drawing)
