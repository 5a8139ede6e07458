"""Keep what the user added to tbi's nodes, while those are deleted and written again.

`hold_additions` gives each such node a stand-in with the label `Kept`, and moves the user's relationships to that.
`return_additions` moves them on to the node's successor. A stand-in that has none stays, with a warning. All of this is
in the graph itself, so the next command finishes what a kill cut short.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import neo4j

from tbi_graph.progress import log
from tbi_graph.store.connection import Graph

OWN_LABELS = [
    *("Dataset", "Day", "Segment", "Period", "Spell", "Run", "Draft", "Corridor"),
    *("Bottleneck", "CongestedArea", "Rule", "PatternBottleneck", "DemandConflict", "Cascade", "HotSpot"),
    *("TravelTime", "Measure", "Junction", "Movement", "Alert"),
]
OWN_TYPES = [
    *("HAS_DAY", "TURNS_TO", "DIFFUSES_TO", "MEASURED", "HAS_SPELL", "ON", "HELD_UP_BY", "QUEUES_BEHIND"),
    *("SPEEDS", "WINDOWS", "HAS_CORRIDOR", "ALONG", "APPROACHED_BY", "HAS_MOVEMENT", "FROM", "ONTO"),
    *("FOUND", "AT", "INFLUENCES", "CONTAINS", "PROPAGATES_TO", "IF", "THEN", "TURN_DELAY", "COVERS"),
]
"""A relationship is tbi's only if it has one of these types, and joins two of tbi's nodes in one dataset."""
_OWN_KEYS = {
    "Segment": ["dataset", "edge_id", "row", "name", "direction", "length_m", "speed_limit_kmh", "location"],
    "Day": ["dataset", "date", "digest", "vehicles", "trips", "traversals", "readings"],
}
_STAND_IN_KEYS = ("kept_from", "kept_run", "kept_labels", "kept_waiting")
_LINKS_AT_ONCE = 20_000


def hold_additions(
    graph: Graph, *, everything: bool = False, days: Iterable[str] = (), runs: Iterable[str] = ()
) -> bool:
    """Move the user's additions off the periods, the drafts, and some days and runs, or else off `everything`.

    Return whether there were any.
    """
    own = {"labels": OWN_LABELS, "types": OWN_TYPES, "keys": _OWN_KEYS}
    held = graph.read_latest("schema/stand_ins", everything=everything, days=list(days), runs=list(runs), **own)
    _move_links(graph, held, {row["node"]: row["kept"] for row in held})
    return bool(held)


def return_additions(graph: Graph) -> None:
    """Give what the stand-ins hold to their successors, and warn once of each that has none."""
    stand_ins = graph.read_latest("schema/successors")
    succeeded = [row for row in stand_ins if row["successor"]]
    _move_links(graph, succeeded, {row["kept"]: row["successor"] for row in succeeded})
    _return_labels(graph, succeeded)
    _warn_of_left([row for row in stand_ins if not row["successor"]])
    returned = [
        {"kept": row["kept"], "successor": row["successor"], "properties": _added_properties(row["properties"])}
        for row in succeeded
    ]
    graph.write("schema/settle_kept", returned=returned)


def _added_properties(stand_in: dict[str, Any]) -> dict[str, Any]:
    """Return those of a stand-in's properties that are the user's. Only on a segment or a day can they be told."""
    own_keys = _OWN_KEYS.get(stand_in["kept_from"])
    if own_keys is None:
        return {}
    return {key: value for key, value in stand_in.items() if key not in own_keys and key not in _STAND_IN_KEYS}


def _move_links(graph: Graph, rows: list[neo4j.Record], new_node: dict[str, str]) -> None:
    """Move the `links` of some rows. `new_node` maps the id of each end that changes to that of its replacement."""
    link_ids = sorted({link for row in rows for link in row["links"]})
    for first in range(0, len(link_ids), _LINKS_AT_ONCE):
        for link_type, links in graph.read("schema/link_types", links=link_ids[first : first + _LINKS_AT_ONCE]):
            moved = [[link, new_node.get(start, start), new_node.get(end, end)] for link, start, end in links]
            graph.write_with_name("schema/move_links", link_type, links=moved)


def _return_labels(graph: Graph, succeeded: list[neo4j.Record]) -> None:
    """Give each successor the labels that the user had put on its predecessor."""
    nodes_by_label = defaultdict(list)
    for row in succeeded:
        for label in row["properties"]["kept_labels"]:
            nodes_by_label[label].append(row["successor"])
    for label, nodes in nodes_by_label.items():
        graph.write_with_name("schema/add_label", label, nodes=nodes)


def _warn_of_left(left: list[neo4j.Record]) -> None:
    """Warn of the stand-ins that have no successor, unless an earlier command has."""
    counts = Counter(row["properties"]["kept_from"] for row in left if row["properties"].get("kept_waiting"))
    if counts:
        log.warning(
            "Some nodes that you had added to are no longer in the dataset (%s). Each is now a node with the label "
            "Kept, which has your relationships and properties: MATCH (k:Kept {dataset: $dataset}) RETURN k",
            ", ".join(f"{label}: {count:,}" for label, count in sorted(counts.items())),
        )
