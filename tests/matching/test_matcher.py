from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from builders import PLANE, corridor, network_of, random_network
from tbi_graph import export_traversals
from tbi_graph.matching import search
from tbi_graph.matching.candidates import CANDIDATE, GPS_ERROR_M, MOST_CANDIDATES, Sighting, find_candidates
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.matcher import match_tracks
from tbi_graph.matching.roads import index_roads
from tbi_graph.matching.timing import never_backwards


def match(network, time_s, x, y=0.0, occupied=-1):
    time_s, x = np.array(time_s, float), np.array(x, float)
    place = network.plane.project(*PLANE.unproject(x, np.broadcast_to(y, x.shape)))
    fixes = Fixes.plain(time_s, *place, np.full(len(x), occupied, np.int8))
    return match_tracks(index_roads(network), fixes, np.array([0, len(x)])).traversals, Counter(map(Fate, fixes.fate))


def test_times_of_a_steady_drive():
    passages, fates = match(corridor(100, 200, 100), [0, 10, 20, 30], [50, 150, 250, 350])
    assert passages["edge"].tolist() == [0, 1, 2]
    assert passages["enter_s"] == pytest.approx([0, 5, 25], abs=0.01)
    assert passages["driven_m"] == pytest.approx([50, 200, 50], abs=0.1)
    assert fates == {Fate.MATCHED: 4}


@pytest.mark.parametrize("seed", range(5))
def test_a_standing_vehicle_keeps_its_direction_and_its_wait(seed):
    rng = np.random.default_rng(seed)
    x = np.concatenate([[50, 200], np.full(40, 370), [520, 670]]) + rng.normal(0, 8, 44)
    passages, _ = match(corridor(200, 200, 200, 200, two_way=True), np.arange(44) * 15, x, rng.normal(0, 8, 44))
    assert passages["edge"].tolist() == [0, 1, 2, 3]
    assert np.diff(passages["enter_s"])[1] > 39 * 15


def test_a_wait_does_not_leak_onto_the_free_road_ahead():
    passages, _ = match(corridor(200, 200), [0, 30, 60, 90], [140, 160, 180, 260])
    assert passages["leave_s"][0] == pytest.approx(84, abs=0.5)


def test_one_fix_a_minute_on_a_freeway():
    passages, _ = match(corridor(*[400] * 12, speed_kmh=110.0), [0, 60, 120], [100, 2100, 4100])
    assert passages["edge"].tolist() == list(range(11))


def test_a_round_trip_is_kept_whole():
    square = network_of({"a": (0, 0), "b": (300, 0), "c": (300, 300), "d": (0, 300)}, ["ab", "bc", "cd", "da"])
    passages, _ = match(square, np.arange(5) * 30, [150, 300, 150, 0, 150], [0, 150, 300, 150, 0])
    assert passages["edge"].tolist() == [0, 1, 2, 3, 0]
    assert len(set(passages["first_fix"])) == 1


def test_faulty_fixes_are_dropped_and_counted():
    time_s, x = [0, 10, 10, 20, 20, 30, 40, 50, 60], [0, 100, 100, 200, 700, 9000, 400, 500, 600]
    passages, fates = match(corridor(500, 500), time_s, x, [0, 0, 0, 0, 0, 0, 0, 200, 0])
    assert fates == {Fate.MATCHED: 5, Fate.REPEATED: 1, Fate.SAME_INSTANT: 1, Fate.JUMP: 1, Fate.OFF_NETWORK: 1}
    assert passages["leave_s"] == pytest.approx([50, 60], abs=0.01)


@pytest.mark.parametrize(("occupied", "minutes", "trips"), [(0, 5, 2), (1, 5, 1), (-1, 10, 1), (-1, 30, 2)])
def test_parking_needs_evidence(occupied, minutes, trips):
    x = [0, 300, *[600] * (minutes + 1), 900, 1200]
    passages, fates = match(corridor(500, 500, 500), np.arange(len(x)) * 60, x, occupied=occupied)
    assert len(set(passages["first_fix"])) == trips
    assert bool(fates[Fate.PARKED]) == (trips == 2)


@given(st.lists(st.floats(-100, 100), min_size=1, max_size=30))
def test_positions_are_the_isotonic_regression(values):
    assert never_backwards(np.array(values)) == pytest.approx(optimize.isotonic_regression(values).x, abs=1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_one_search_equals_a_shortest_path_for_every_pair_of_candidates(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, edges=24)
    roads, scale = index_roads(network), 400.0
    source, target = np.repeat(np.arange(24), roads.edges["turns"]), roads.turns["target"]
    indexed_turns = zip(roads.network_row[source], roads.network_row[target], strict=True)
    assert sorted(indexed_turns) == list(zip(network.turns.source, network.turns.target, strict=True))
    weight, breach_m = roads.edges["weight"], 90.0
    turn_cost_m = roads.turns["cost_m"] + roads.turns["breach"] * breach_m
    graph = sparse.csr_array(((roads.length_m * weight)[source] + turn_cost_m, (source, target)), (24, 24))
    between = sparse.csgraph.dijkstra(graph)
    moved = np.min(
        graph.toarray()[:, :, None] + between[None] + np.where(graph.toarray() > 0, 0, np.inf)[:, :, None], axis=1
    )
    rows = []
    for edge in rng.choice(24, 2):
        x, y = network.end_place[edge].real + 9, network.end_place[edge].imag + 9
        row = np.zeros(MOST_CANDIDATES, CANDIDATE)
        rows.append(row[: find_candidates(roads, Sighting(x, y, GPS_ERROR_M, 0.0, 0.0, 1.0), row)])
    old, new = rows
    old["cost"] = old["misfit"]

    def literal(origin, place):
        a, b, ahead = origin["edge"], place["edge"], place["offset_m"] - origin["offset_m"]
        cost = (moved[a, b] - origin["offset_m"] * weight[a] + place["offset_m"] * weight[b]) / scale
        if a == b and ahead >= -100:
            cost = min(cost, abs(ahead) * weight[a] / scale + (min(ahead, 0) / GPS_ERROR_M) ** 2 / 4)
        return origin["cost"] + cost + place["misfit"]

    best = search.connect(
        roads, search.new_search(roads), search.Step(x, y, scale, 1e6, 1e6, 0.0, breach_m, 1.0), old, new
    )
    assert best == pytest.approx(min(literal(origin, place) for origin in old for place in new), rel=1e-5)


def test_the_simulated_routes_are_recovered(city, loaded, tmp_path):
    export_traversals(tmp_path / "out.csv", days=city.dates[0], workspace=loaded)
    table = pd.read_csv(tmp_path / "out.csv")
    found = table.groupby("vehicle_id")["edge_id"].agg(list)
    hits = total = 0
    for vehicle, route in city.routes.items():
        true, got = Counter(route[1:-1]), Counter(found.get(vehicle, [])) - Counter([route[0], route[-1]])
        hits, total = hits + 2 * (true & got).total(), total + true.total() + got.total()
    assert hits / total > 0.98
    for _, trip in table.head(2000).groupby("trip_id"):
        assert all(a.leave == b.enter for a, b in pairwise(trip.itertuples()))
