"""OpenStreetMap's turn restrictions, access, contraflow lanes, tunnels and limits by direction."""

import json

import osmium
import pytest

from tbi_graph.network.model import Access, Network
from tbi_loaders.roads.formats import read_network

NODES = {1: (0, 0), 2: (2, 0), 3: (4, 0), 4: (2, 2), 5: (2, -2), 6: (4, 2), 7: (1, 0), 8: (1, 1)}
CROSSROADS = {10: ([1, 7, 2], {}), 20: ([2, 3], {}), 30: ([5, 2, 4], {}), 40: ([3, 6], {})}


def read(tmp_path, ways, relations=(), form="xml"):
    nodes = [{"type": "node", "id": node, "lon": 10 + x / 1000, "lat": 50 + y / 1000} for node, (x, y) in NODES.items()]
    ways = [
        {"type": "way", "id": way, "nodes": own, "tags": {"highway": "primary"} | tags}
        for way, (own, tags) in ways.items()
    ]
    if form == "overpass":
        listed = [
            {
                "type": "relation",
                "tags": tags,
                "members": [{"type": kind, "ref": ref, "role": role} for kind, ref, role in own],
            }
            for tags, own in relations
        ]
        path = tmp_path / "roads.json"
        path.write_text(json.dumps({"elements": nodes + ways + listed}))
        return read_network(path)
    path = tmp_path / ("roads.osm" if form == "xml" else "roads.osm.pbf")
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for node in nodes:
            writer.add_node(osmium.osm.mutable.Node(id=node["id"], location=(node["lon"], node["lat"])))
        for way in ways:
            writer.add_way(osmium.osm.mutable.Way(id=way["id"], nodes=way["nodes"], tags=way["tags"]))
        for number, (tags, own) in enumerate(relations, start=1):
            members = [(kind[0], ref, role) for kind, ref, role in own]
            writer.add_relation(osmium.osm.mutable.Relation(id=number, tags=tags, members=members))
    return read_network(path)


def restriction(kind, origin, via, to, **tags):
    members = [("way", origin, "from"), ("node" if via < 10 else "way", via, "via"), ("way", to, "to")]
    return {"type": "restriction", "restriction": kind, **tags}, members


def bans(network):
    stored = Network.from_table(network.to_table())
    if stored.banned_paths is None:
        return set()
    pairs = zip(stored.edge_id, stored.banned_paths, strict=True)
    return {" ".join([edge_id, *path]) for edge_id, text in pairs if text for path in json.loads(text)}


@pytest.mark.parametrize("form", ["xml", "pbf", "overpass"])
def test_restrictions_by_node_and_by_way_are_read_from_each_format(tmp_path, form):
    relations = [restriction("no_straight_on", 10, 2, 20), restriction("no_left_turn", 10, 20, 40)]
    assert bans(read(tmp_path, CROSSROADS, relations, form)) == {"10-0 20-0", "10-0 20-0 40-0"}


@pytest.mark.parametrize(
    ("relation", "banned"),
    [
        (restriction("only_straight_on", 10, 2, 20), {"10-0 10-0:r", "10-0 30-0:r", "10-0 30-1"}),
        (restriction("no_u_turn", 30, 2, 30), {"30-0 30-0:r", "30-1:r 30-1"}),
        (restriction("no_straight_on", 10, 2, 20, **{"except": "motorcar"}), set()),
        (restriction("no_right_turn_on_red", 10, 2, 30), set()),
        (restriction("only_left_turn", 10, 2, 99), set()),
    ],
)
def test_what_a_restriction_bans(tmp_path, relation, banned):
    assert bans(read(tmp_path, CROSSROADS, [relation])) == banned


@pytest.mark.parametrize(
    ("tags", "access"),
    [
        ({"access": "no", "motorcar": "yes"}, Access.OPEN),
        ({"access": "destination"}, Access.OPEN),
        ({"vehicle": "no", "bus": "designated"}, Access.BUSES),
        ({"motorcar": "no"}, Access.BUSES),
        ({"highway": "busway"}, Access.BUSES),
        ({"highway": "pedestrian", "psv": "yes"}, Access.BUSES),
        ({"vehicle": "no"}, Access.CLOSED),
        ({"highway": "pedestrian", "access": "yes"}, None),
        ({"access": "private"}, None),
    ],
)
def test_the_most_specific_access_tag_decides(tmp_path, tags, access):
    network = read(tmp_path, CROSSROADS | {50: ([4, 6], tags)})
    found = [Access.OPEN] * len(network) if network.access is None else network.access
    assert dict(zip(network.edge_id, found, strict=True)).get("50-0") == access


def test_a_street_that_a_tag_opens_changes_no_other_id(tmp_path):
    before = read(tmp_path, CROSSROADS)
    after = read(tmp_path, CROSSROADS | {50: ([7, 8], {"highway": "pedestrian", "bus": "yes"})})
    assert set(after.edge_id) - set(before.edge_id) == {"10-0.1", "10-0.1:r", "50-0", "50-0:r"}
    assert set(before.edge_id) <= set(after.edge_id)
    assert after.target_id[after.rows["10-0"]] == "2"


@pytest.mark.parametrize("tags", [{"oneway:bus": "no"}, {"busway:left": "opposite_lane"}, {"lanes:psv:backward": "1"}])
def test_a_contraflow_lane_is_an_edge_for_buses(tmp_path, tags):
    network = read(tmp_path, {20: ([2, 3], {"oneway": "yes"} | tags), 40: ([3, 6], {"oneway": "yes"})})
    assert dict(zip(network.edge_id, network.access, strict=True)) == {
        "20-0": Access.OPEN,
        "20-0:r": Access.CONTRAFLOW,
        "40-0": Access.OPEN,
    }


def test_limits_by_direction_and_tunnels(tmp_path):
    limits = {"maxspeed": "50", "maxspeed:backward": "30"}
    network = read(tmp_path, {20: ([2, 3], limits | {"tunnel": "yes"}), 40: ([3, 6], limits | {"oneway": "-1"})})
    assert dict(zip(network.edge_id, network.speed_limit_kmh, strict=True)) == {"20-0": 50, "20-0:r": 30, "40-0": 30}
    assert network.is_tunnel.tolist() == [True, True, False]


@pytest.mark.parametrize("form", ["xml", "pbf"])
@pytest.mark.parametrize(
    ("tags", "binds"),
    [
        ({"type": "restriction:hgv"}, False),
        ({"type": "restriction:motorcar"}, True),
        ({"type": "restriction:bus", "restriction:vehicle": "no_straight_on"}, True),
    ],
)
def test_the_type_of_a_restriction_says_whom_it_binds(tmp_path, form, tags, binds):
    network = read(tmp_path, CROSSROADS, [restriction("no_straight_on", 10, 2, 20, **tags)], form)
    assert bool(bans(network)) == binds


@pytest.mark.parametrize(
    ("tags", "open_to"),
    [
        ({"oneway:motor_vehicle": "yes"}, {"E": Access.OPEN}),
        ({"oneway:vehicle": "-1"}, {"W": Access.OPEN}),
        ({"motor_vehicle:backward": "no"}, {"E": Access.OPEN}),
        ({"vehicle:forward": "no", "oneway": "no"}, {"W": Access.OPEN}),
        ({"vehicle:forward": "no", "motor_vehicle:forward": "yes"}, {"E": Access.OPEN, "W": Access.OPEN}),
        ({"oneway:hgv": "yes", "bicycle:backward": "no"}, {"E": Access.OPEN, "W": Access.OPEN}),
        ({"oneway:motorcar": "yes"}, {"E": Access.OPEN, "W": Access.CONTRAFLOW}),
        ({"motor_vehicle:forward": "no", "bus:forward": "yes"}, {"W": Access.OPEN, "E": Access.CONTRAFLOW}),
    ],
)
def test_a_direction_may_be_stated_for_a_kind_of_vehicle(tmp_path, tags, open_to):
    network = read(tmp_path, {10: ([1, 2], tags)})
    access = [Access.OPEN] * len(network) if network.access is None else network.access
    assert dict(zip(network.direction, access, strict=True)) == open_to


def test_british_zones_are_in_mph_and_a_disused_road_is_none(tmp_path):
    ways = {
        10: ([1, 2], {"maxspeed": "GB:zone20"}),
        20: ([2, 3], {"maxspeed": "GB:nsl_single"}),
        30: ([2, 4], {"highway": "disused"}),
    }
    assert read(tmp_path, ways).speed_limit_kmh.tolist() == [32.2, 32.2, 96.6, 96.6]
