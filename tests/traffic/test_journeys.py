"""Journeys along a way, and the way that a route takes."""

import numpy as np
import pytest

from builders import corridor, network_of, traversals_of
from tbi_graph.traffic.fleets.routes import split_by_way, usual_way
from tbi_graph.traffic.journeys import Measured, Way, filled_along, journeys_of, nearest_rank, own_paces

NAN = np.nan
THREE_EDGES = Way(np.full(3, 100.0), np.full(3, 10.0))


def test_a_gap_lies_on_the_line_between_its_neighbours():
    way = Way(np.array([100.0, 100, 300, 100]), np.full(4, 10.0))
    assert filled_along(np.array([[1], [NAN], [4], [NAN]]), way)[:, 0].tolist() == [1, 2, 4, 4]


def test_one_stop_on_a_short_edge_does_not_slow_a_long_gap_to_a_crawl():
    way = Way(np.array([290.0, 10, 300, 300]), np.array([29.0, 1, 30, 30]))
    gap_s = 300 * filled_along(np.array([[0.1], [12], [NAN], [0.1]]), way)[2, 0]
    before_s, after_s = 29 + 120, 30
    assert gap_s == pytest.approx((300 * before_s + 155 * after_s) / 455)


@pytest.mark.parametrize("seed", range(5))
def test_each_window_is_filled_in_by_itself_and_within_its_own_paces(seed):
    rng = np.random.default_rng(seed)
    length_m = rng.uniform(5, 300, 20)
    way = Way(length_m, length_m / 15)
    pace = np.where(rng.random((20, 6)) < 0.3, NAN, rng.lognormal(-2, 1, (20, 6)))
    filled = filled_along(pace, way)
    assert filled == pytest.approx(np.hstack([filled_along(own[:, None], way) for own in pace.T]), nan_ok=True)
    assert np.nanmax(filled, axis=0) == pytest.approx(np.nanmax(pace, axis=0))
    assert np.nanmin(filled, axis=0) == pytest.approx(np.nanmin(pace, axis=0))
    assert np.isnan(filled).sum() < np.isnan(pace).sum()


def test_a_thin_cell_takes_in_the_windows_beside_it():
    samples = np.array([[[3.0, 1, 2, 0, 0, 0, 0]]])
    paces = own_paces(Measured(samples * [10, 20, 40, 0, 0, 0, 0], samples * 10, samples), 3)
    assert paces[0, 0] == pytest.approx([1, 13 / 6, 10 / 3, 10 / 3, 10 / 3, 4, NAN], nan_ok=True)


@pytest.mark.parametrize(("is_dense", "middle_s"), [(True, 10), (False, 90)])
def test_a_feed_fills_in_from_its_neighbours_and_a_fleet_from_the_usual(is_dense, middle_s):
    own = np.array([[[0.1], [NAN], [0.1]]])
    measured = Measured(*[np.isfinite(own) * 1.0] * 3)
    found = journeys_of(measured, own, np.full(own.shape, 0.9), THREE_EDGES, is_dense=is_dense)
    assert (found.time_s.item(), found.own_share.item()) == pytest.approx((20 + middle_s, 2 / 3))


def test_percentiles_are_by_nearest_rank():
    assert [nearest_rank(np.arange(1, 21), percent) for percent in (20, 50, 95, 96)] == [4, 10, 19, 20]


def trips_along(network, *ways):
    return traversals_of(network, [(0, [(network.rows[edge], 10) for edge in way.split()]) for way in ways])


def test_a_route_is_followed_through_the_loop_of_a_station_and_not_to_the_depot():
    nodes = {"a": (0, 0), "b": (500, 0), "c": (600, 0), "s": (550, 60), "d": (1200, 0), "x": (1200, 400)}
    network = network_of(nodes, ["ab", "bc", "cs", "sb", "cd", "dx"])
    way = "ab bc cs sb bc cd"
    assert " ".join(network.edge_id[usual_way(network, trips_along(network, *[way] * 9, f"{way} dx"))]) == way


def test_two_directions_are_told_apart_with_no_label():
    network = corridor(300, 300, two_way=True)
    trips = trips_along(network, *["01 12"] * 5, *["21 10"] * 4)
    ways = [list(network.edge_id[usual_way(network, trips.take(rows))]) for rows in split_by_way(network, trips)]
    assert sorted(ways) == [["01", "12"], ["21", "10"]]
