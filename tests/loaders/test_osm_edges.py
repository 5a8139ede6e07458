"""A way and two of its nodes name a directed edge, wherever on it they lie."""

from dataclasses import replace

import pytest

from tbi_graph.network.model import Network
from tbi_graph.network.osm_edges import OsmEdges
from tbi_loaders.roads.formats import read_network

STREET = [1, 2, 3, 4, 5, 6, 7, 8]


def read(tmp_path, nodes=STREET, oneway="no"):
    """Way 50, which way 60 cuts at node 5, as it is after storing."""
    points = "".join(f'<node id="{node}" lon="{10 + node / 1000}" lat="{50 + node**2 / 1e5}"/>' for node in range(10))
    ways = "".join(
        f'<way id="{way}">'
        + "".join(f'<nd ref="{node}"/>' for node in own)
        + f'<tag k="highway" v="primary"/><tag k="oneway" v="{oneway}"/></way>'
        for way, own in {50: nodes, 60: [5, 9]}.items()
    )
    (tmp_path / "roads.osm").write_text(f"<osm>{points}{ways}</osm>")
    return Network.from_table(read_network(tmp_path / "roads.osm").to_table())


def named(network, way, from_node, to_node):
    edge = OsmEdges(network).edge_of(str(way), str(from_node), str(to_node))
    return None if edge == -1 else network.edge_id[edge]


@pytest.mark.parametrize(
    ("from_node", "to_node", "edge_id"),
    [(1, 5, "50-0"), (2, 3, "50-0"), (3, 2, "50-0:r"), (5, 4, "50-0:r"), (5, 6, "50-1"), (7, 5, "50-1:r")],
)
def test_a_part_of_an_edge_names_it_in_its_own_direction(tmp_path, from_node, to_node, edge_id):
    assert named(read(tmp_path), 50, from_node, to_node) == edge_id


def test_a_stretch_across_a_junction_goes_to_the_edge_with_most_of_it(tmp_path):
    network = read(tmp_path)
    assert [named(network, 50, *ends) for ends in [(4, 8), (2, 6), (6, 1)]] == ["50-1", "50-0", "50-0:r"]


@pytest.mark.parametrize(("oneway", "found"), [("yes", ["50-0", None]), ("-1", [None, "50-0"])])
def test_nothing_runs_against_a_one_way_street(tmp_path, oneway, found):
    network = read(tmp_path, oneway=oneway)
    assert [named(network, 50, 3, 5), named(network, 50, 5, 3)] == found


def test_a_ring_is_driven_the_short_way_round(tmp_path):
    network = read(tmp_path, [5, 1, 2, 3, 4, 5])
    assert [named(network, 50, 4, 1), named(network, 50, 3, 2)] == ["50-0", "50-0:r"]


def test_a_network_stored_without_inner_nodes_goes_by_its_ends_and_has_the_same_digest(tmp_path):
    network = read(tmp_path)
    stored = replace(network, inner_nodes=None)
    assert stored.digest == network.digest
    asked = [(50, 5, 1), (50, 1, 3), (99, 5, 8), (50, 2, 3)]
    assert [named(stored, *ids) for ids in asked] == ["50-0:r", "50-0", "50-1", None]
