"""What the search finds, and what the card of a road or a street says of its queues."""

from collections.abc import Iterator
from typing import Any

from tbi_graph.network.model import Network
from tbi_graph.report.blocks import Edges, Link, Words
from tbi_graph.report.contents import Contents
from tbi_graph.report.listings import Listing, Week
from tbi_graph.report.views.causes import choice_of
from tbi_graph.report.views.common import QUEUE, days_of, period_of, road
from tbi_graph.runs.display import Row
from tbi_graph.runs.places import place_of


def places_and_queues(contents: Contents) -> dict[str, Any]:
    """Return the `places` that the report names, and the `rankings` in whose queues a card looks its edges up."""
    network = contents.state.network
    parts = contents.week.parts if isinstance(contents.week, Week) else []
    rankings = [_of_ranking(network, listing) for listing in (contents.ranking, *parts)]
    named = {road(row): row.get("edge_id") or row["head_edge_id"] for row in _named_rows(contents)}
    for ranking in rankings:
        named |= {queue["name"]: queue["head"] for queue in ranking["queues"]}
    if "junctions" in contents.runs:
        named |= {row["name"]: row["edge_ids"][0] for row in contents.runs["junctions"].rows()}
    return {
        "places": [(name, edge_id) for name, edge_id in named.items() if edge_id in network.rows],
        "rankings": rankings,
        "all_days": days_of(contents.state.dates),
    }


def _named_rows(contents: Contents) -> Iterator[Row]:
    """Yield the rows of the other analyses that name an edge by its cross street."""
    if contents.calendar:
        yield from contents.calendar.rows("cascades")
    if "patterns" in contents.runs:
        yield from contents.runs["patterns"].rows("areas")
    for corridor in contents.corridors:
        yield from corridor.rows("bottlenecks")


def _of_ranking(network: Network, listing: Listing) -> dict[str, Any]:
    """Return a ranking's queues, the worst first, and what to say of a road that is in none of them."""
    listed = {row["edge_id"]: row for row in listing.rows}
    queues = [
        _queue(row, row["influenced"], [Link(road(row), listing.address(row["rank"])), f" (rank {row['rank']})"])
        for row in listed.values()
    ]
    for cost in listing.queues:
        if network.edge_id[cost.head] not in listed:
            head = place_of(network, cost.head)
            queues.append(_queue(head, network.edge_id[cost.members].tolist(), road(head)))
    return {
        "title": f"{choice_of(listing)} ({period_of(listing.parameters)})"
        if listing.part
        else period_of(listing.parameters),
        "queues": queues,
        "none": "No queue that the data supports." if listing.part else f"None of the {len(listed)} listed queues.",
    }


def _queue(head: Row, members: list[str], words: Words) -> dict[str, Any]:
    edges = Edges([head["edge_id"], *members], QUEUE, 0)
    return {"name": road(head), "head": head["edge_id"], "edges": edges, "words": words}
