"""How does it spread? The areas in which congestion recurs, and what follows what."""

from collections.abc import Iterator

from tbi_graph.analyses.patterns.display import rule_sentence
from tbi_graph.report.blocks import (
    Arrow,
    Aside,
    Blocks,
    Column,
    Drawing,
    Edges,
    Points,
    Selectable,
    Swatch,
    View,
    address,
    ids_in,
)
from tbi_graph.report.contents import Contents, notes_of
from tbi_graph.report.views.common import (
    BLUE,
    MOST_PINS,
    QUEUE,
    YELLOW,
    heading,
    no_answer,
    note_blocks,
    period_of,
    place,
    soft,
    table,
    when_cell,
)
from tbi_graph.runs.wording.display import Row, directed_name, is_feed
from tbi_graph.runs.wording.spans import OPEN_ENDS, When

_QUESTION = "How does it spread?"
_MOST_AREAS = 30
_MOST_RULES = 5
_LEGEND = (Swatch(YELLOW, "recurring area"), Swatch(QUEUE, "the selected one"), Swatch(BLUE, "those linked with it"))


def views(contents: Contents) -> Iterator[View]:
    """Yield the one view."""
    run = contents.runs.get("patterns")
    if run is None:
        yield no_answer(address("propagation"), _QUESTION, "", contents.missing["patterns"])
        return
    parameters, areas = run.parameters, run.findings["areas"]
    area_of = {area["area_id"]: area for area in areas}
    pinned = {area["area_id"] for area in areas[:MOST_PINS]}
    rules = [rule for rule in run.findings["rules"] if rule["source"] != rule["target"]]

    def sentences(own: list[Row]) -> Points:
        return Points([rule_sentence(rule, area_of) for rule in own])

    def select(area: Row) -> Selectable:
        own = [rule for rule in rules if area["area_id"] in (rule["source"], rule["target"])]
        linked = [area_of[rule[end]] for rule in own for end in ("source", "target")]
        arrows = [
            Arrow(place(area_of[rule["source"]]), place(area_of[rule["target"]]), 1 + 1.5 * rule["confidence"])
            for rule in own
        ]
        drawing: Drawing = [Edges(ids_in(linked, "edge_ids"), BLUE, 4), Edges(area["edge_ids"], QUEUE, 5), *arrows]
        opened = [sentences(own) if own else soft("No rule links it with another area.")]
        return Selectable(
            area["area_id"], directed_name(area), drawing, opened, place(area) if area["area_id"] in pinned else None
        )

    columns: list[Column] = [
        ("Area", lambda area: [directed_name(area), Aside(area["area_id"])]),
        ("When", lambda area: when_cell(When.of_row(area, parameters, "congested"))),
        ("Days", "days"),
        ("Sample", "observations"),
    ]
    bond = "lie near each other" if is_feed(parameters) else "share their traffic"
    cut = f"These are the first {_MOST_RULES} of {len(rules):,}. Select an area for all of its own."
    of_rules: Blocks = [
        heading("What follows what"),
        sentences(rules[:_MOST_RULES]),
        soft(
            f"A rule links areas that are congested in turn and {bond}. It does not show that one causes the other.",
            cut if len(rules) > _MOST_RULES else None,
        ),
    ]
    is_open = any(When.of_row(area, parameters, "congested").is_open for area in areas[:_MOST_AREAS])
    blocks: Blocks = [
        of_rules if rules else None,
        heading("Areas that are congested on several days") if areas else None,
        table(columns, areas, select, _MOST_AREAS),
        soft(OPEN_ENDS if is_open else None),
        note_blocks(notes_of(run)),
    ]
    drawing = [Edges(ids_in(areas[:_MOST_AREAS], "edge_ids"), YELLOW, 3)]
    title = "Where congestion recurs, and where it spreads"
    yield View(address("propagation"), _QUESTION, "", title, period_of(parameters), blocks, drawing, _LEGEND, drawing)
