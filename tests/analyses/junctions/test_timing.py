"""Cycles, greens and their sharing out, from crossing times alone."""

import numpy as np
import pytest

from builders import network_of
from tbi_graph.junctions.cycles import Crossings, find_plans, visible_cycles
from tbi_graph.junctions.greens import Green, _shortfall, find_green
from tbi_graph.junctions.layout import NO_JUNCTION, Layout, approach_of_edges
from tbi_graph.junctions.offsets import Platoon, find_shift
from tbi_graph.junctions.performance import level_of_service
from tbi_graph.junctions.splits import LEAST_GREEN_S, Load, find_stages, retime
from tbi_graph.traffic.turns import TurnShares

ALL_CYCLES = visible_cycles(np.zeros(3600, int), np.arange(3600.0))


def crossings(rng, cycle_s, windows, vehicles=200, span=(0, 3600), doubt_s=6):
    """Vehicles that cross evenly within some (start, length) windows of a cycle, on four days."""
    start_s, length_s = np.array(windows)[rng.integers(len(windows), size=vehicles)].T
    cycle = rng.integers(-(-span[0] // cycle_s), span[1] // cycle_s, vehicles)
    time_s = cycle * cycle_s + start_s + length_s * rng.random(vehicles)
    early_s, late_s = rng.uniform(0, doubt_s, (2, vehicles))
    return Crossings(rng.integers(4, size=vehicles), time_s - early_s, time_s + late_s)


def cycles_of(*approaches, duration_s=3600):
    return [(plan.start_s, plan.end_s, plan.cycle_s) for plan in find_plans(approaches, duration_s, ALL_CYCLES)]


@pytest.mark.parametrize("seed", range(12))
def test_any_cycle_and_green_are_found(seed):
    rng = np.random.default_rng(seed)
    cycle_s = int(rng.integers(40, 151))
    start_s, green_s = int(rng.integers(cycle_s)), int(rng.uniform(0.2, 0.65) * cycle_s)
    seen = crossings(rng, cycle_s, [(start_s, green_s)])
    assert cycles_of(seen) == [(0, 3600, cycle_s)]
    green = find_green(seen, rng.uniform(0, 3600, 100), cycle_s)
    assert (green.green_s, green.is_least) == (pytest.approx(green_s, abs=5), False)
    assert (green.start_s - start_s + 4) % cycle_s <= 8


def test_a_short_burst_gives_its_cycle_and_not_a_harmonic():
    assert {cycles_of(crossings(np.random.default_rng(n), 120, [(5, 3)], 60, doubt_s=1))[0][2] for n in range(20)} == {
        120
    }


def test_two_greens_in_a_cycle_are_one_cycle_and_their_sum():
    rng = np.random.default_rng(0)
    seen = crossings(rng, 123, [(0, 30), (0, 30), (68, 22)], 600)
    assert cycles_of(seen) == [(0, 3600, 123)]
    assert find_green(seen, rng.uniform(0, 3600, 300), 123).green_s == pytest.approx(52, abs=6)
    assert cycles_of(crossings(rng, 123, [(0, 25), (61.5, 25)], 600)) == []  # and not 61 or 62


def test_two_rhythms_of_a_strength_give_no_cycle():
    rng = np.random.default_rng(0)
    assert cycles_of(crossings(rng, 70, [(0, 20)]), crossings(rng, 95, [(0, 27)])) == []


def test_platoons_with_a_wandering_rhythm_seldom_show_a_cycle():
    """Each of four approaches sends six vehicles at once, and all keep the same rough time."""
    found = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        starts_s = np.cumsum(rng.uniform(60, 100, (4, 36)), axis=1) + rng.uniform(0, 80, (4, 1))
        time_s = (starts_s[..., None] + 2 * np.arange(6)).ravel()
        day = np.repeat(np.arange(4), 36 * 6)
        found += len(cycles_of(*(Crossings(day, time_s + 15 * n, time_s + 15 * n) for n in range(4))))
    assert found <= 1


@pytest.mark.parametrize(("cycle_s", "start_s"), [(90, 0), (60, 30)])
def test_a_change_of_cycle_or_of_offset_is_a_new_plan(cycle_s, start_s):
    rng = np.random.default_rng(0)
    parts = crossings(rng, 60, [(0, 20)], span=(0, 4500)), crossings(rng, cycle_s, [(start_s, 20)], span=(4500, 7200))
    seen = Crossings(*map(np.concatenate, zip(*parts, strict=True)))
    assert cycles_of(seen, duration_s=7200) == [(0, 4500, 60), (4500, 7200, cycle_s)]


def test_a_fleet_that_reports_on_the_minute_cannot_show_that_cycle():
    day = np.repeat(np.arange(4), 60)
    assert set(ALL_CYCLES) - set(visible_cycles(day, np.tile(np.arange(0.0, 3600, 60), 4) + 15 * day)) >= {30, 60}


def test_a_plan_claims_only_the_hours_that_have_traffic():
    seen = crossings(np.random.default_rng(0), 90, [(10, 20)], span=(3600, 7200))
    assert cycles_of(seen, duration_s=14_400) == [(3600, 7200, 90)]


def test_the_search_for_a_red_is_that_of_a_literal_count():
    seen = crossings(np.random.default_rng(0), 30, [(0, 30)], 80, doubt_s=20)
    first, last = np.floor(seen.earliest_s), np.floor(seen.latest_s)
    inside = np.array([[((first - s) % 30 + last - first <= n).sum() for n in range(30)] for s in range(30)])
    even = inside.mean(axis=0)
    assert _shortfall(seen, 30) == pytest.approx(np.where(even >= 8, even / 4 - inside, -np.inf))


def test_a_green_at_whose_end_nobody_waits_is_a_lower_bound():
    rng = np.random.default_rng(0)
    assert find_green(crossings(rng, 90, [(10, 30)]), np.array([5.0, 95.0]), 90).is_least
    assert find_green(crossings(rng, 90, [(0, 90)]), np.array([5.0]), 90) is None


def load(start_s, green_s, saturation, vehicles=500, may_gain=True):
    return Load(Green(start_s, green_s, 90), vehicles, 200.0 * vehicles * saturation**4, saturation, may_gain)


def gains(*loads, halves=None):
    retiming = retime(find_stages([own.green for own in loads]), loads, halves or [loads])
    return retiming and [retiming.gain_s(own.green) for own in loads]


def test_the_delay_is_that_of_the_highway_capacity_manual():
    """With half the cycle green and x = 0.8: 0.5 * 90 * 0.25 / 0.6, and 450 * (-0.2 + sqrt(0.04 + 3.2 / 450))."""
    assert load(0, 45, 0.8, vehicles=1)._by_formula_s(0) == pytest.approx(18.75 + 7.67, abs=0.01)


def test_green_goes_from_spare_to_short_and_no_further_than_is_modest():
    assert gains(load(0, 40, 1.3), load(0, 40, 0.3), load(45, 40, 0.3)) == [10, 10, -10]
    assert gains(load(0, 70, 1.3), load(75, 12, 0.1)) == [12 - LEAST_GREEN_S, LEAST_GREEN_S - 12]


def test_no_green_moves_if_all_is_even_or_blocked_or_half_the_data_disagrees():
    assert gains(load(0, 40, 1.0), load(45, 40, 1.0)) is None
    assert gains(load(0, 40, 1.3, may_gain=False), load(45, 40, 0.3)) is None
    assert gains(load(0, 40, 1.3), load(45, 40, 0.6), halves=[[load(0, 40, 0.3), load(45, 40, 0.9)]]) is None


def test_no_more_is_saved_than_was_lost():
    short = load(0, 40, 1.0)._replace(lost_s=1000)
    assert 0 < short.delay_s(10) < short.delay_s(0) == 1000


def test_a_shift_serves_the_platoons_that_come_and_those_that_go():
    green, due_s = Green(0, 30, 90), np.tile(np.arange(40.0, 60), 5)
    assert find_shift([Platoon(due_s, green)], []).later_s in range(25, 41)
    assert find_shift([], [Platoon(due_s, green)]).later_s in range(-41, -24)
    assert find_shift([Platoon(np.arange(0.0, 900, 1.1), green)], []) is None


def test_levels_of_service():
    assert [level_of_service(delay_s) for delay_s in (10, 10.1, 35, 55, 80, 81, None)] == [*"ABCDEF", None]


def test_a_dual_carriageway_is_one_junction_and_a_bend_is_none():
    nodes = {"far": (-900, 0), "bend": (-400, 0), "w": (-200, 0), "a": (0, 0), "b": (20, 0), "e": (200, 0)}
    nodes |= {"n": (0, 200), "s": (0, -200), "up": (20, -200), "top": (20, 200)}
    edges = [("far", "bend"), ("bend", "w"), ("w", "a"), ("a", "b"), ("b", "e")]
    network = network_of(nodes, [*edges, ("n", "a"), ("a", "s"), ("up", "b"), ("b", "top")])
    layout = Layout.of(network)
    [junction] = np.flatnonzero(layout.roads_meet)
    assert layout.edges_into(junction).tolist() == [2, 3, 5, 7]
    assert np.flatnonzero(layout.is_inner).tolist() == [3]
    approach = approach_of_edges(network, layout, layout.roads_meet, TurnShares.guessed(network, 0.1))
    assert approach[:5].tolist() == [2, 2, 2, 3, NO_JUNCTION]
