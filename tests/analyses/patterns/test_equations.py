from itertools import product

import networkx
import numpy as np
import pandas as pd
import pytest

from builders import corridor, network_of, random_network, traversals_of
from tbi_graph.analyses.patterns import junctions, propagation
from tbi_graph.analyses.patterns.areas import Cluster, identify, shc
from tbi_graph.analyses.patterns.options import PatternOptions
from tbi_graph.analyses.patterns.prediction import score
from tbi_graph.analyses.patterns.run import hops_in
from tbi_graph.analyses.patterns.snapshots import Snapshots, confidence, drops, reference_speed_mps, take_snapshots
from tbi_graph.queues.parameters import DEFAULTS
from tbi_graph.store.linegraph import write_network
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.samples import samples_of

ROAD = corridor(100, 100, 100, 100)
ARMS = {"c": (0, 0), "n": (0, 100), "e": (100, 0), "s": (0, -100), "w": (-100, 0)}
CROSSING = network_of(ARMS, [pair for arm in "nesw" for pair in (arm + "c", "c" + arm)])


def at_the_limit(network):
    return Baseline(*np.full((2, len(network)), 0.1))


def samples_from(network, trips):
    return samples_of(network, traversals_of(network, trips)).sorted_by_edge()


def cluster(slot, *edges, day=0):
    return Cluster(day, slot, np.array(edges))


def areas_of(clusters):
    areas = identify(clusters)
    return np.array([areas.recognise(cluster.edges) for cluster in clusters])


def overlaps(samples, clusters):
    visited = propagation.visits(samples, clusters)
    return propagation.overlaps(visited, propagation.journeys_between(visited, 2))


def test_equation_3_the_congestion_factor():
    samples = samples_from(ROAD, [(0, [(0, 30), (1, 8)]), (100, [(0, 50), (1, 8), (2, 99)])])
    baseline = at_the_limit(ROAD)
    cells = make_cells(samples, baseline, DEFAULTS.slow_pace(baseline), Windows.of(900, 900))
    factor, congested, _ = take_snapshots(ROAD, baseline, cells, np.ones(1), PatternOptions())
    assert factor[0, 0].tolist() == pytest.approx([1 - 2.5 / 10, 1 - 12.5 / 10, np.nan, np.nan], nan_ok=True)
    assert congested[0, 0].tolist() == [True, False, False, False]


def test_a_limit_that_is_plainly_wrong_gives_way_to_the_free_flow_speed():
    assert reference_speed_mps(ROAD, Baseline(*1 / np.array([[9, 2, 20, 12]] * 2))) == pytest.approx([10, 2, 20, 10])


def test_equation_4_confidence_counts_only_observed_snapshots():
    factor = np.array([0.9, 0.8, 0.1, 0.7, np.nan, np.nan]).reshape(2, 3, 1)
    assert confidence(Snapshots(factor, factor > 0.65, np.ones(len(factor)))) == [3 / 4]


def test_equation_5_the_drop_to_the_mean_downstream():
    factor = np.full((1, 8), np.nan)
    for edge, value in {"sc": 0.9, "cn": 0.4, "ce": 0.2, "cs": 0.9}.items():  # the U-turn is not downstream
        factor[0, CROSSING.rows[edge]] = value
    assert drops(CROSSING.onward, factor)[0, CROSSING.rows["sc"]] == pytest.approx(0.9 - 0.3)


def test_equations_6_to_8_a_journey_passes_an_area_in_its_snapshot():
    samples = samples_from(ROAD, [(10, [(0, 10), (1, 10), (2, 10)]), (1000, [(1, 10)]), (50, [(3, 10)])])
    visited = propagation.visits(samples, [cluster(0, 1, 2)])
    assert visited[["trip", "first_s"]].to_numpy().tolist() == [[0, 20]]


def test_equation_9_counts_the_order_of_passage():
    ring = network_of({"a": (0, 0), "b": (100, 0), "c": (50, 90)}, ["ab", "bc", "ca"])
    forward, backward, alone = [(0, 10), (1, 10)], [(1, 10), (2, 10), (0, 10)], [(1, 10)]
    pairs = overlaps(
        samples_from(ring, [(0, forward), (50, forward), (100, backward), (200, alone)]), [cluster(0, 0), cluster(0, 1)]
    )
    assert pairs[["source", "target", "overlap"]].to_numpy().tolist() == [[0, 1, 2 / 4], [1, 0, 1 / 3]]


def test_equation_10_confidence_is_the_share_of_days():
    clusters = [cluster(slot, edge, day=day) for day in range(4) for slot, edge in ((0, 0), (1, 3))][:-1]
    patterns = pd.DataFrame(
        {"source": [0, 2], "target": [1, 3], "lag": 1, "journeys": 5, "overlap": [0.4, 0.6], "hops": 3}
    )
    observed = np.ones((2, 4, 2), bool)
    [rule] = propagation.sequence_rules(clusters, areas_of(clusters), patterns, np.ones(4), observed).itertuples()
    assert (rule.source, rule.target, rule.confidence, rule.overlap, rule.probability) == (0, 1, 2 / 4, 0.5, 3 / 4)

    observed[1, 3] = False  # nobody drove the target on the day that it seemed to be spared
    [rule] = propagation.sequence_rules(clusters, areas_of(clusters), patterns, np.ones(4), observed).itertuples()
    assert rule.probability == 1


@pytest.mark.parametrize("seed", range(25))
def test_shc_equals_algorithm_1(seed):
    rng = np.random.default_rng(seed)
    onward, factor, seeds = random_network(rng, 20, 40).onward, rng.random(40), int(rng.integers(1, 12))
    touching, expected = (onward + onward.T).toarray() > 0, []

    def grow(edge, area):
        area.add(edge)
        for other in np.flatnonzero(touching[edge]):
            if factor[other] > 0.6 and not any(other in known for known in expected):
                grow(other, area)

    for edge in np.argsort(-factor)[:seeds]:
        if factor[edge] > 0.6 and not any(edge in known for known in expected):
            expected.append(set())
            grow(edge, expected[-1])
    assert [set(area) for area in shc(onward, factor, factor > 0.6, seeds)] == expected


@pytest.mark.parametrize("seed", range(8))
def test_cpp_equals_algorithm_2(graph, seed):
    rng = np.random.default_rng(seed)
    network, options = random_network(rng, 10, 26), PatternOptions(hops=(1, 2, 3), overlaps=(0.3, 0.2, 0.1))
    line_graph = networkx.DiGraph(zip(network.turns.source.tolist(), network.turns.target.tolist(), strict=True))
    line_graph.add_nodes_from(range(26))
    trips = []
    for _ in range(80):
        route = [int(rng.integers(26))]
        while len(route) < 12 and (onward := list(line_graph[route[-1]])):
            route.append(int(rng.choice(onward)))
        trips.append((rng.uniform(0, 2500), [(edge, rng.uniform(100, 200)) for edge in route]))
    clusters = [cluster(slot, *edges) for slot in range(4) for edges in rng.permutation(26)[:10].reshape(5, 2)]
    samples, far = samples_from(network, trips), dict(networkx.all_pairs_shortest_path_length(line_graph))

    def first_visits(area):
        begins = area.slot * 900
        rows = np.isin(samples.edge, area.edges) & (samples.end_s >= begins) & (samples.start_s < begins + 900)
        return {
            trip: max(samples.start_s[rows & (samples.trip == trip)].min(), begins) for trip in set(samples.trip[rows])
        }

    visits, expected = list(map(first_visits, clusters)), set()
    for (i, a), (j, b) in product(enumerate(clusters), repeat=2):
        lag, hops = b.slot - a.slot, min(far[u].get(v, 99) for u in a.edges for v in b.edges)
        shared = sum(visits[i].get(trip, np.inf) < time for trip, time in visits[j].items())
        if 0 <= lag <= 2 and hops <= options.hops[lag] and shared and shared / len(visits[j]) >= options.overlaps[lag]:
            expected.add((i, j, hops))
    graph.run_autocommit("schema/clear")
    write_network(graph, network)
    found = propagation.propagations(
        clusters, overlaps(samples, clusters), lambda *pairs: hops_in(graph, *pairs), options
    )
    assert expected
    assert set(zip(found["source"], found["target"], found["hops"], strict=True)) == expected


def test_areas_are_recognised_by_their_edges():
    clusters = [
        cluster(0, 1, 2, 3),
        cluster(0, 2, 3, 4, day=1),
        cluster(1, 3, day=2),
        cluster(0, 8, 9),
        cluster(1, 8, 9),
    ]
    areas = identify(clusters)
    area_of = areas_of(clusters)
    assert (len(areas.cores), area_of.tolist()) == (1, [0, 0, 0, -1, -1])


def through_the_junction(*streams):
    """Each stream is an approach, an exit and the seconds on the approach: ten cars on each of two days."""
    return samples_from(
        CROSSING,
        [
            (60 * car, [(CROSSING.rows[approach], seconds), (CROSSING.rows[leave], 10)], day)
            for approach, leave, seconds in streams
            for day, car in product(range(2), range(10))
        ],
    )


def test_intersection_delays():
    delays = junctions.turn_delays(
        CROSSING,
        through_the_junction(("sc", "cw", 50), ("sc", "cn", 20), ("wc", "cs", 10), ("wc", "cs", 14)),
        at_the_limit(CROSSING),
    )
    assert delays[["movement", "delay_s", "support", "confidence"]].to_numpy().tolist() == [
        ["left", 40, 0.25, 0.5],
        ["through", 10, 0.25, 0.5],
        ["right", 2, 0.5, 1],
    ]


@pytest.mark.parametrize(
    ("first", "second", "drive_on", "conflict"),
    [
        (("sc", "cn"), ("wc", "ce"), "right", ["crossing"]),
        (("sc", "cn"), ("nc", "cs"), "right", []),
        (("sc", "cw"), ("wc", "cn"), "right", ["interlaced"]),
        (("sc", "cw"), ("wc", "cn"), "left", []),
        (("sc", "ce"), ("wc", "cs"), "left", ["interlaced"]),
    ],
)
def test_demand_conflicts(first, second, drive_on, conflict):
    samples = through_the_junction((*first, 50), (*second, 30))
    journeys = pd.DataFrame({"trip": range(40), "link": np.repeat([0, 1], 20), "first_s": 0, "last_s_to": 900})
    found = junctions.demand_conflicts(
        CROSSING, samples, journeys, junctions.turn_delays(CROSSING, samples, at_the_limit(CROSSING)), drive_on
    )
    assert found["conflict"].tolist() == conflict
    assert CROSSING.edge_id[found["edge"]].tolist() == [first[0]] * len(conflict)


def test_streams_that_cross_a_junction_at_different_times_do_not_conflict():
    samples = through_the_junction(("sc", "cn", 50), ("wc", "ce", 30))
    later_s = 1800 * (samples.trip >= 20)
    samples = samples._replace(start_s=samples.start_s + later_s, end_s=samples.end_s + later_s)
    journeys = pd.DataFrame({"trip": range(40), "link": np.repeat([0, 1], 20), "first_s": 0, "last_s_to": 2700})
    delays = junctions.turn_delays(CROSSING, samples, at_the_limit(CROSSING))
    assert junctions.demand_conflicts(CROSSING, samples, journeys, delays, "right").empty


def test_accuracy_leaves_out_what_was_not_observed():
    factor = np.array([[0.9, 0.1, np.nan, 0.9], [0.9, 0.9, np.nan, 0.1]])[:, None]
    scored = score(np.array([[True, True, True, False]]), Snapshots(factor, factor > 0.65, np.ones(len(factor))))
    assert scored == {"accuracy": 0.75, "recall": 0.75, "spread": pytest.approx(0.3536), "tested": 4}
