import heapq
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest

from builders import corridor, random_network, traversals_of
from tbi_graph.analyses.hotspots.clock import Fix, steps, without_time_leaps
from tbi_graph.analyses.hotspots.fleet import Fleet, Vehicles
from tbi_graph.analyses.hotspots.flow import FlowPredictor, learn_profile
from tbi_graph.analyses.hotspots.nearest import build_node_grid, nearest
from tbi_graph.analyses.hotspots.ops import OpsPredictor
from tbi_graph.analyses.hotspots.options import HotspotOptions
from tbi_graph.analyses.hotspots.regions import RegionTracker, hot_nodes, pattern_of
from tbi_graph.analyses.hotspots.weights import Forecast, Shares

ROAD = corridor(*[100] * 20)


class Literal:
    """Algorithm 1, with sets and dictionaries."""

    def __init__(self, network, horizon_s, exact):
        self.place, self.horizon_s, self.exact = network.nodes.x + 1j * network.nodes.y, horizon_s, exact
        self.edges = list(
            zip(network.nodes.tail, network.nodes.head, network.length_m / network.nominal_speed_mps, strict=True)
        )
        self.pace = min(cost / abs(self.place[u] - self.place[v]) for u, v, cost in self.edges)
        self.given, self.last = defaultdict(Counter), defaultdict(set)

    def a_star(self, origin, target):
        costs, frontier = {}, [(0, 0, origin)]
        while frontier and frontier[0][0] <= 3 * self.horizon_s and target not in costs:
            _, cost, node = heapq.heappop(frontier)
            if costs.setdefault(node, cost) == cost:
                for u, v, more in self.edges:
                    if u == node and v not in costs:
                        heapq.heappush(
                            frontier,
                            (cost + more + abs(self.place[v] - self.place[target]) * self.pace, cost + more, v),
                        )
        return costs, costs.get(target, 3 * self.horizon_s)

    def step(self, vehicles):
        for serial in set(self.given) - set(vehicles.serial) if self.exact else ():
            del self.given[serial]
        for serial, x, y, east, north, speed, _ in zip(*vehicles, strict=True):
            here, heading = complex(x, y), complex(east, north)
            ahead = ((self.place - here) * heading.conjugate()).real
            nearest = np.argsort(abs(self.place - here))[:8]
            origin = next((node for node in nearest if ahead[node] >= 0), nearest[0])
            travel = speed * self.horizon_s
            costs, whole = self.a_star(
                origin, np.argmin(abs(self.place - here - heading * travel)) if travel > ahead[origin] else origin
            )
            for node in self.last[serial]:
                if node not in costs if self.exact else ahead[node] < 0:
                    del self.given[serial][node]
            self.given[serial].update({node: max(1 - cost / whole, 0) if whole else 1 for node, cost in costs.items()})
            self.last[serial] = set(costs)
        shares = np.array([[given[node] for node in range(len(self.place))] for given in self.given.values()])
        return shares.sum(axis=0), (shares > 0).sum(axis=0)


@pytest.mark.parametrize("revoke", ["exact", "half-plane"])
@pytest.mark.parametrize("seed", range(8))
def test_the_kernel_equals_algorithm_1(seed, revoke):
    rng = np.random.default_rng(seed)
    network = replace(random_network(rng, 25, 80), speed_limit_kmh=rng.uniform(30, 60, 80))
    ops, literal = (
        OpsPredictor(network, HotspotOptions(horizon_s=40, revoke=revoke)),
        Literal(network, 40, revoke == "exact"),
    )
    place, angle = rng.uniform(-250, 250, (2, 40)), rng.uniform(0, 7, 40)
    for step in range(6):
        angle += rng.normal(0, 0.4, 40)
        place += 40 * np.array([np.cos(angle), np.sin(angle)])
        on = np.arange(3 * step, 20 + 3 * step)  # vehicles come and go
        vehicles = Vehicles(
            on, *place[:, on].copy(), np.cos(angle[on]), np.sin(angle[on]), rng.uniform(0, 12, 20), np.zeros(20)
        )
        forecast, (weight, count) = ops.step(step, vehicles), literal.step(vehicles)
        np.testing.assert_allclose(forecast.weight, weight, atol=1e-4)
        assert forecast.vehicles.tolist() == count.tolist()
        expected = np.flatnonzero((weight > weight.mean() + weight.std()) & (count >= 3))
        assert hot_nodes(forecast, HotspotOptions(sigmas=1)).tolist() == expected.tolist()


@pytest.mark.parametrize("spread_m", [(1, 1), (5000, 0), (3000, 800)])
@pytest.mark.parametrize("count", [1, 8])
def test_the_grid_finds_the_nearest_nodes_from_inside_and_from_far_away(spread_m, count):
    rng = np.random.default_rng(count)
    x, y = (rng.standard_t(3, (300, 2)) * spread_m).T
    places = rng.standard_t(2, (500, 2)) @ [3000, 3000j]
    expected = np.argsort(abs(x + 1j * y - places[:, None]), axis=1)[:, :count]
    assert nearest(build_node_grid(x, y), places, count).tolist() == expected.tolist()


def driving_east(x):
    return Vehicles(np.array([0]), *np.array([[x - 1000, 0, 1, 0, 10, 0]], float).T.copy())


def test_flow_expects_a_vehicle_at_the_nodes_that_it_will_reach():
    history = traversals_of(ROAD, [(-5000 + car, [(edge, 10) for edge in range(20)]) for car in range(2000)])
    profile = learn_profile(ROAD, history, 1, 0, 900)  # a quiet time of day, so nothing else is expected
    forecast = FlowPredictor(ROAD, lambda _: profile, 60).step(0, driving_east(250))
    assert 2 * forecast.weight == pytest.approx([0] * 3 + [1] * 6 + [0] * 12, abs=0.01)
    assert np.flatnonzero(forecast.vehicles).tolist() == list(range(3, 9))


SCENARIOS = {
    "stationary": [(3, 6)] * 4,
    "growing": [(4, 6), (4, 6), (3, 6), (3, 8)],
    "shrinking": [(2, 8), (3, 8), (3, 8), (4, 6)],
    "growing then shrinking": [(4, 6), (3, 7), (2, 8), (4, 7)],
    "moving": [(2, 5), (3, 6), (4, 7), (5, 8)],
    "fluctuating": [(2, 6), (3, 6), (2, 6), (3, 7)],
}


def follow(steps_of_nodes, serials_at=lambda step: [1, 2]):
    regions = RegionTracker(ROAD, HotspotOptions())
    for step, nodes in enumerate(steps_of_nodes):
        hot, serials = np.array(nodes, np.int32), np.array(serials_at(step))
        shares = Shares(
            serials,
            np.arange(len(serials) + 1) * len(hot),
            np.tile(hot, len(serials)),
            np.ones(len(serials) * len(hot), np.float32),
        )
        found = regions.step(step, hot, Forecast(np.zeros(21), np.zeros(21), [shares]))
    return found


@pytest.mark.parametrize("pattern", SCENARIOS)
def test_each_pattern(pattern):
    [region] = follow([range(*span) for span in SCENARIOS[pattern]])
    assert (region.number, pattern_of(region.node_history)) == (1, pattern)


def test_the_same_vehicles_tell_a_convoy_from_a_junction():
    assert follow([range(*span) for span in SCENARIOS["moving"]])[0].same_vehicles == 1
    assert follow([range(3, 6)] * 4, serials_at=lambda step: [step, step + 1])[0].same_vehicles == 0


def test_regions_join_across_one_node_and_the_larger_part_keeps_the_name():
    assert [region.node_history[-1] for region in follow([[1, 3, 6, 7, 12]])] == [{1, 3}, {6, 7}]
    assert [region.number for region in follow([range(10), [0, 1, 6, 7, 8]])] == [2, 1]


def test_a_standing_vehicle_keeps_its_heading_until_it_counts_as_parked():
    fleet = Fleet()
    for time_s in range(0, 700, 10):
        fleet.report("a", time_s, 0 if time_s == 0 else 100 + 6j * (time_s % 20 == 0))
        assert fleet.at(time_s).east.tolist() == ([1] if 0 < time_s < 610 else [])


def test_no_step_sees_a_later_fix_and_bad_ones_are_counted():
    fixes = [Fix("a", 1000 + time_s, 10 * time_s) for time_s in (0, 7, 14, 14, 10, 21, 9e6, 28, 35)]
    counts = Counter()
    seen = [(now_s, vehicles.x.tolist()) for now_s, vehicles in steps(without_time_leaps(fixes, counts), 10, counts)]
    assert seen == [(1000, []), (1010, [70]), (1020, [140]), (1030, [280]), (1040, [350])]
    assert +counts == {"used": 6, "repeated": 1, "late": 1, "wrong_time": 1}


def fates(fixes):
    counts = Counter()
    list(steps(without_time_leaps(fixes, counts), 15, counts))
    return +counts


def standing_fleet(vehicles, reports, every_s=15):
    return [Fix(str(name), 1000 + every_s * report, 0j) for report in range(reports) for name in range(vehicles)]


@pytest.mark.parametrize("fast_s", [60, 170, 240, 540])
def test_one_fast_clock_costs_no_vehicle_a_fix(fast_s):
    fixes = [fix._replace(time_s=fix.time_s + fast_s * (fix.vehicle == "0")) for fix in standing_fleet(20, 60)]
    assert fates(fixes) == {"used": 1200}


def test_one_vehicle_cannot_take_the_stream_an_hour_ahead():
    fixes = standing_fleet(20, 60)
    fixes[600:600] = [Fix("lost", 5000 + second, 0j) for second in range(3)]
    assert fates(fixes) == {"used": 1200, "wrong_time": 3}


@pytest.mark.parametrize(("vehicles", "every_s"), [(1, 15), (1, 120), (1, 280), (2, 240), (20, 300)])
def test_a_sparse_stream_goes_on_after_a_night(vehicles, every_s):
    evening = standing_fleet(vehicles, 20, every_s)
    morning = [fix._replace(time_s=fix.time_s + 40_000) for fix in evening]
    assert fates(evening + morning) == {"used": 40 * vehicles}


def test_memory_stays_flat_as_vehicles_come_and_go():
    fleet, ops, held = Fleet(), OpsPredictor(ROAD, HotspotOptions()), []
    for step in range(200):
        for name in range(step, step + 5):
            fleet.report(str(name), 15 * step, 150 * (step - name) - 200)
        forecast = ops.step(15 * step, fleet.at(15 * step))
        held.append((len(fleet), sum(len(shares.node) for shares in forecast.shares)))
    assert held[50] == held[-1] > (0, 0)
