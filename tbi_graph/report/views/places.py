"""What the search finds, and what the card of a road or a street says of its queues."""

from collections.abc import Iterator
from typing import Any

from tbi_graph.network.model import Network
from tbi_graph.report.blocks import Edges, Link, Words, address
from tbi_graph.report.contents import Contents
from tbi_graph.report.listings import Listing, Week
from tbi_graph.report.views.causes import choice_of
from tbi_graph.report.views.common import QUEUE, days_of, period_of
from tbi_graph.report.views.junctions import listed_junctions
from tbi_graph.runs.wording.display import Row, directed_name
from tbi_graph.runs.wording.places import place_of


def places_and_queues(contents: Contents) -> dict[str, Any]:
    """Return the `places` that the report names, and the `rankings` and `junctions` in which a card looks edges up."""
    network = contents.state.network
    parts = contents.week.parts if isinstance(contents.week, Week) else []
    rankings = [_of_ranking(network, listing) for listing in (contents.ranking, *parts)]
    named = {directed_name(row): row.get("edge_id") or row["head_edge_id"] for row in _named_rows(contents)}
    for ranking in rankings:
        named |= {queue["name"]: queue["head"] for queue in ranking["queues"]}
    junctions = [_junction(row) for row in listed_junctions(contents) if row["edge_ids"][0] in network.rows]
    for junction in junctions:
        named.setdefault(directed_name(place_of(network, network.rows[junction["road"]])), junction["road"])
    return {
        "places": [(name, edge_id) for name, edge_id in named.items() if edge_id in network.rows],
        "rankings": rankings,
        "junctions": junctions,
        "all_days": days_of(contents.state.dates),
    }


def _junction(row: Row) -> dict[str, Any]:
    """Return a junction's name, the `road` whose card the search opens for it, and what its approaches' cards say."""
    link = Link(row["name"], address("junction", junction=row["rank"]))
    words = ["It leads into ", link, ", for which there is advice." if row["advice"] else "."]
    return {"name": row["name"], "road": row["edge_ids"][0], "edges": Edges(row["edge_ids"], QUEUE, 0), "words": words}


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
    queues = []
    for row in listed.values():
        words: Words = [Link(directed_name(row), listing.address(row["rank"])), f" (rank {row['rank']})"]
        queues.append(_queue(network, row, row["influenced"], words))
    for cost in listing.queues:
        if network.edge_id[cost.head] not in listed:
            head = place_of(network, cost.head)
            queues.append(_queue(network, head, network.edge_id[cost.members].tolist(), directed_name(head)))
    return {
        "title": f"{choice_of(listing)} ({period_of(listing.parameters)})"
        if listing.part
        else period_of(listing.parameters),
        "queues": queues,
        "none": "No recurring queue was found."
        if listing.part
        else f"None of the {len(listed)} listed recurring queues.",
    }


def _queue(network: Network, head: Row, members: list[str], words: Words) -> dict[str, Any]:
    """Return a queue's `edges`, and the `approaches` that end where its head does."""
    edge_id = head["edge_id"]
    ends = network.nodes.head
    approaches = network.edge_id[ends == ends[network.rows[edge_id]]].tolist() if edge_id in network.rows else []
    return {
        "name": directed_name(head),
        "head": edge_id,
        "edges": Edges([edge_id, *members], QUEUE, 0),
        "approaches": Edges(approaches, QUEUE, 0),
        "words": words,
    }
