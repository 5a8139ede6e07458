"""Which edges end at a busy crossing."""

import numpy as np
import pytest
import shapely

from tbi_graph.analyses.bottlenecks.surroundings import edges_at_crossings
from tbi_graph.network.model import Network

ARRIVING_FROM = {"west": (-1e-3, 0), "east": (1e-3, 0), "south": (0, -1e-3), "ramp": (-1e-3, -2e-4)}


@pytest.mark.parametrize(
    ("vehicles", "is_busy"), [({"south": 30}, True), ({"south": 10}, False), ({"east": 99, "ramp": 99}, False)]
)
def test_only_traffic_from_the_side_makes_a_crossing_busy(vehicles, is_busy):
    ids = np.array(list(ARRIVING_FROM), object)
    lines = shapely.linestrings([[start, (0, 0)] for start in ARRIVING_FROM.values()])
    network = Network(ids, ids, np.full(4, "centre", object), ids, ids, np.full(4, 111.0), np.full(4, 50.0), lines)
    counts = np.array([({"west": 100} | vehicles).get(name, 0) for name in ids])
    assert edges_at_crossings(network, counts)[0] == is_busy
