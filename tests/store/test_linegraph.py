from dataclasses import replace

import numpy as np
import pytest

from builders import random_network
from tbi_graph.store import linegraph

TURNS = """MATCH (a:Segment {dataset: $dataset})-[t:TURNS_TO]->(b)
RETURN a.row AS a, b.row AS b, b.edge_id AS edge_id, t.angle AS angle"""


@pytest.mark.parametrize("tile_segments", [1, 10, 1000])
def test_every_turn_is_written_once_however_the_map_is_tiled(graph, monkeypatch, tile_segments):
    monkeypatch.setattr(linegraph, "_TILE_SEGMENTS", tile_segments)
    network, own = random_network(np.random.default_rng(0), 15, 40), replace(graph, dataset=f"tiles-{tile_segments}")
    linegraph.write_network(own, network)
    turns = network.turns
    expected = zip(turns.source, turns.target, network.edge_id[turns.target], turns.angle.round(1), strict=True)
    assert sorted(tuple(row.values()) for row in own.run_user_query(TURNS, {})) == sorted(expected)
    own.run_autocommit("schema/clear")
