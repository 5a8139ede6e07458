"""Which cascades are one event."""

import numpy as np
import pytest

from builders import corridor, network_of
from tbi_graph.analyses.cascades.offshoots import Extent, origins


def extent(*edges, start_min=480):
    """Half an hour on some edges, of which the last is the head."""
    return Extent(edges[-1], np.array(edges), start_min, start_min + 30)


def test_the_approaches_of_a_locked_junction_are_one_event():
    nodes = {"w": (-200, 0), "s": (0, -200), "x": (0, 0), "e": (200, 0), "f": (400, 0), "g": (600, 0)}
    network = network_of(nodes, [("w", "x"), ("s", "x"), ("x", "e"), ("e", "f"), ("f", "g")])
    assert origins([extent(0), extent(4), extent(1)], network, network.onward) == [0, 1, 0]


@pytest.mark.parametrize(("gap_m", "expected"), [((40, 50), [0, 0]), ((40, 70), [0, 1])])
def test_a_queue_jumps_a_short_gap_whichever_side_is_worse(gap_m, expected):
    network = corridor(200, *gap_m, 200, 200)
    behind, ahead = extent(0), extent(3, 4)
    assert origins([ahead, behind], network, network.onward) == expected
    assert origins([behind, ahead], network, network.onward) == expected


@pytest.mark.parametrize(("start_min", "expected"), [(470, [0, 1]), (476, [0, 0]), (505, [0, 0]), (510, [0, 1])])
def test_a_cascade_that_began_well_before_or_only_afterwards_has_its_own_cause(start_min, expected):
    network = corridor(200, 200)
    assert origins([extent(1), extent(0, start_min=start_min)], network, network.onward) == expected


def test_an_offshoot_of_an_offshoot_belongs_to_the_first():
    network = corridor(200, 200, 200)
    assert origins([extent(2), extent(1), extent(0)], network, network.onward) == [0, 0, 0]
