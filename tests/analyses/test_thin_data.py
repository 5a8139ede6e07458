"""With too few vehicles, each analysis says so, and claims nothing."""

import pytest

import fleets
import tbi_graph
from fleets import DATES, PEAK


@pytest.fixture(scope="module")
def thin(neo4j, tmp_path_factory):
    """A car every 40 minutes, of which one a day meets the queue."""
    return fleets.load(tmp_path_factory.mktemp("thin"), fleets.fleet(headway_s=2400, hours=(4, 12), stops=False))


def test_a_queue_that_held_up_three_vehicles_is_held_back(thin):
    run = tbi_graph.find_bottlenecks(workspace=thin, **PEAK)
    assert run.rows() == []
    assert run.findings["held_back"] == {"held up fewer than 5 vehicles": 1}
    assert "Held back 1 row(s)" in run.notes[1]
    assert run.notes[1].endswith("The worst is at edge 56.")


def test_too_few_vehicles_is_not_no_cascade(thin):
    run = tbi_graph.find_cascades(DATES[2], workspace=thin)
    assert run.findings["enough_data"] is False
    assert run.notes[0].startswith("Too few vehicles to tell")


def test_too_few_vehicles_is_not_no_pattern(thin):
    run = tbi_graph.find_patterns(workspace=thin, **PEAK)
    assert run.findings["enough_data"] is False
    assert run.notes[0].startswith("Too few vehicles to tell")


def test_the_default_moment_for_hot_spots_has_a_vehicle(thin):
    assert tbi_graph.find_hotspots(workspace=thin).findings["vehicles"] > 0
