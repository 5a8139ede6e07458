"""Turn restrictions, from OpenStreetMap's relations to the paths of edges that they ban."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tbi_graph.network.model import U_TURN_DEGREES, Network
from tbi_loaders.notes import note

KIND_KEYS = ("restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle", "restriction")
"""The keys that hold a restriction on cars, the most specific first. They are also its possible `type`s."""
_MOST_VIA_EDGES = 20


class Member(NamedTuple):
    """One member of a relation."""

    kind: str
    """`node` or `way`, or at least their first letter."""
    id: str
    role: str


class Restriction(NamedTuple):
    """A turn that is banned, or the only one allowed. It passes either a node or some ways."""

    kind: str
    """Such as `no_left_turn` or `only_straight_on`."""
    from_ways: list[str]
    via_node: str | None
    via_ways: list[str]
    to_ways: list[str]


def restriction_of(relation: Mapping[str, str], members: Iterable[Member]) -> Restriction | None:
    """Return the restriction in a relation's tags and members, or None if it has none that binds cars at all hours."""
    is_for_others = relation.get("type", "").startswith("restriction:") and relation["type"] not in KIND_KEYS
    keys = KIND_KEYS[:-1] if is_for_others else KIND_KEYS
    kind = next((relation[key] for key in keys if key in relation), "")
    if not kind.startswith(("no_", "only_")) or kind.endswith("_on_red") or "motorcar" in relation.get("except", ""):
        return None
    if not relation.keys().isdisjoint({"hour_on", "day_on", "time"}):
        return None
    ids = defaultdict(list)
    for member in members:
        ids[member.role, member.kind[0]].append(member.id)
    via_node = next(iter(ids["via", "n"]), None)
    return Restriction(kind, ids["from", "w"], via_node, ids["via", "w"], ids["to", "w"])


def with_restrictions(network: Network, restrictions: list[Restriction]) -> Network:
    """Return a network with its `banned_paths`. The id of each of its edges begins with that of its way."""
    if not restrictions:
        return network

    way_of = [edge_id.rpartition("-")[0] for edge_id in network.edge_id]
    edges_of = defaultdict(list)
    for edge, way in enumerate(way_of):
        edges_of[way].append(edge)

    banned: dict[int, set[tuple[str, ...]]] = defaultdict(set)
    unfit = []
    for restriction in restrictions:
        origins = [edge for way in restriction.from_ways for edge in edges_of[way]]
        paths = [path for origin in origins for path in _paths(network, way_of, restriction, [origin])]
        if not paths:
            unfit.append(restriction)
        for origin, *rest in _other_paths(network, paths) if restriction.kind.startswith("only_") else paths:
            banned[origin].add(tuple(network.edge_id[rest]))

    note(f"{len(restrictions) - len(unfit):,} turn restriction(s) apply.")
    if unfit:
        way = ", ".join(unfit[0].from_ways) or "none"
        note(f"{len(unfit):,} do not fit the roads that were loaded, such as {unfit[0].kind} from way {way}.")
    texts = [json.dumps(sorted(banned[edge])) if edge in banned else "" for edge in range(len(network))]
    return replace(network, banned_paths=np.array(texts, object)) if banned else network


def _paths(network: Network, way_of: list[str], restriction: Restriction, path: list[int]) -> Iterator[list[int]]:
    """Yield each way in which a path can go on through a restriction's via, and onto one of its last ways."""
    last = path[-1]
    is_through = {way_of[edge] for edge in path[1:]} == set(restriction.via_ways)
    if not restriction.via_ways:
        is_through = network.target_id[last] == restriction.via_node
    turns = network.turns
    for turn in range(turns.start[last], turns.start[last + 1]):
        target = int(turns.target[turn])
        turns_back = abs(turns.angle[turn]) >= U_TURN_DEGREES and way_of[target] == way_of[last]
        # A way may run on through the via, so within one way only the kind tells a U-turn from going straight on.
        fits_kind = way_of[target] != way_of[last] or turns_back == restriction.kind.endswith("u_turn")
        if is_through and way_of[target] in restriction.to_ways and fits_kind:
            yield [*path, target]
        elif (
            way_of[target] in restriction.via_ways
            and not turns_back
            and target not in path
            and len(path) <= _MOST_VIA_EDGES
        ):
            yield from _paths(network, way_of, restriction, [*path, target])


def _other_paths(network: Network, allowed: list[list[int]]) -> Iterator[list[int]]:
    """Yield each path that sets out along an allowed one, and then leaves them all."""
    turns = network.turns
    beginnings = {tuple(path[:length]) for path in allowed for length in range(2, len(path) + 1)}
    for *before, _ in beginnings:
        for target in turns.target[turns.start[before[-1]] : turns.start[before[-1] + 1]].tolist():
            if (*before, target) not in beginnings:
                yield [*before, target]
