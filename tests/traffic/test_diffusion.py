import pytest

from builders import corridor, network_of, traversals_of
from tbi_graph.traffic.fleets.diffusion import diffusion_model, tally

ROAD = corridor(100, 100)


def test_example_1_as_its_definition_has_it():
    """Of 50 vehicles, 30 stay, 10 move on to e' and 10 elsewhere."""
    fork = network_of({"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (100, 100)}, ["ab", "bc", "bd"])
    trips = [(-5, [(0, 60)])] * 30 + [(-5, [(0, 15), (1, 30)])] * 10 + [(-5, [(0, 15), (2, 30)])] * 10
    model = diffusion_model(fork, tally(fork, traversals_of(fork, trips), 0, 20, 20), 1, 20)
    assert model.residual[0] == pytest.approx(30 / 50)
    assert model.probability.tolist() == [10 / 20, 10 / 20]


def test_trips_that_end_make_the_probabilities_sum_to_less_than_one():
    trips = [(0, [(0, 10), (1, 10)])] * 3 + [(0, [(0, 30)])]
    model = diffusion_model(ROAD, tally(ROAD, traversals_of(ROAD, trips), 0, 1800, 20), 0.5, 20)
    assert (model.probability[0], model.volume[0], model.travel_s[0]) == pytest.approx((0.75, 8, 15))
