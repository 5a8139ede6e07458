"""Where next? One prediction of the busiest junctions."""

import math
from collections.abc import Iterator

from tbi_graph.analyses.hotspots.display import PURPOSE, likeness
from tbi_graph.report.blocks import Blocks, Column, Dot, Drawing, Edges, Selectable, Swatch, Text, View, address, ids_in
from tbi_graph.report.contents import Contents, notes_of
from tbi_graph.report.views.common import (
    BLUE,
    HEAD,
    QUEUE,
    heading,
    long_date,
    no_answer,
    note_blocks,
    place,
    soft,
    table,
)
from tbi_graph.runs.wording.display import Row

_QUESTION = "Where next?"
_MOST_ROWS = 10
_MOST_PINS = 5
_LEGEND = (Swatch(QUEUE, "unusually busy", is_dot=True), Swatch(BLUE, "busy", is_dot=True), Swatch(HEAD, "region"))


def views(contents: Contents) -> Iterator[View]:
    """Yield the one view."""
    run = contents.runs.get("hotspots")
    if run is None:
        yield no_answer(address("hot-spots"), _QUESTION, "", contents.missing["hotspots"])
        return
    findings, parameters = run.findings, run.parameters
    nodes, regions = findings["nodes"], findings["regions"]

    def dot(row: Row) -> Dot:
        radius = 3 + 11 * math.sqrt(row["weight"] / nodes[0]["weight"])
        return Dot(place(row), QUEUE if row["hot"] else BLUE, radius, row["name"])

    def select(row: Row) -> Selectable:
        return Selectable(
            str(row["rank"]), _name(row), [dot(row)], pin=place(row) if row["rank"] <= _MOST_PINS else None
        )

    weight = "Expected\npasses" if parameters["predictor"] == "flow" else "Weight"
    of_node: list[Column] = [
        ("#", "rank"),
        ("Junction", _name),
        (weight, "weight"),
        ("Vehicles\nbound there", "vehicles"),
    ]
    of_region: list[Column] = [("Around", _name), ("Lately", "pattern"), ("Like a", likeness)]
    blocks: Blocks = [
        Text(PURPOSE),
        soft(f"This is one past moment, as an example, from the {findings['vehicles']:,} vehicles then on the road."),
        note_blocks(notes_of(run)),
        table(of_node, nodes, select, _MOST_ROWS),
        [heading("Busy junctions that lie together"), table(of_region, regions, most=_MOST_ROWS)] if regions else None,
    ]
    dots = [dot(row) for row in nodes]
    drawing: Drawing = [Edges(ids_in(regions, "edge_ids"), HEAD, 3), *dots]
    period = (
        f"The {parameters['horizon_s']} seconds after {findings['time'][11:16]}, {long_date(findings['time'][:10])}"
    )
    yield View(
        address("hot-spots"), _QUESTION, "", "Where the fleet will be next", period, blocks, drawing, _LEGEND, dots
    )


def _name(row: Row) -> str:
    return row["name"] or f"Junction {row['node_id']}"
