from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from builders import corridor, diffusion_of, random_diffusion, random_network
from queue_models import FREE, STANDSTILL, model_of
from tbi_graph.analyses.bottlenecks.influence import volumes
from tbi_graph.analyses.bottlenecks.influence.stored import stored_queues
from tbi_graph.queues.expansion import paths_from_rows
from tbi_graph.queues.influence import Influence, unpack
from tbi_graph.queues.links import Links
from tbi_graph.queues.spells import Spells
from tbi_graph.store import graph_periods
from tbi_graph.store.graph_periods import fleet_measurements, replace_congestion, write_period
from tbi_graph.store.linegraph import write_network


def pack(flags):
    """Bit masks of shape (rows, words), from booleans of shape (rows, windows)."""
    whole_words = np.pad(flags, ((0, 0), (0, -flags.shape[1] % 64)))
    return np.packbits(whole_words, axis=1, bitorder="little").view(np.uint64)


def by_window(influence, windows):
    return [
        set(zip(influence.source[flags].tolist(), influence.target[flags].tolist(), strict=True))
        for flags in unpack(influence.windows, windows).T
    ]


def pairs(influence):
    return set(zip(influence.source.tolist(), influence.target.tolist(), strict=True))


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(graph_periods, "EDGES_AT_ONCE", 9)


def put(graph, network, diffusion):
    graph.run_autocommit("schema/clear")
    write_network(graph, network)
    write_period(
        graph, "other", {}, fleet_measurements(network.edge_id, random_diffusion(network, np.random.default_rng(0)))
    )
    write_period(graph, "p", {}, fleet_measurements(network.edge_id, diffusion))


def test_table_3():
    names = ["12", "23", "34", "36", "42", "45", "56", "67", "78", "85"]
    table_2 = {
        "12 23": 1, "23 34": 0.3, "23 36": 0.7, "34 42": 0.4, "34 45": 0.6, "36 67": 0.5,
        "42 23": 1, "45 56": 1, "56 67": 0.5, "67 78": 1, "78 85": 0.5, "85 56": 1,
    }  # fmt: skip
    links = {tuple(map(names.index, link.split())): p for link, p in table_2.items()}
    diffusion = diffusion_of(links, [20, 40, 10, 24, 16, 18, 36, 20, 40, 30], 0.5, travel_s=21)
    _, after = islice(volumes.volumes(diffusion, volumes.expand(diffusion, 20, 1e-4)), 2)
    # The paper prints 35 for the last edge, but its Table 2 gives 30·0.5 + 40·0.5·0.5 = 25.
    assert after == pytest.approx([10, 38, 11, 26, 10, 12, 42, 25, 30, 25])


def test_example_3():
    sets = [{1, 2, 3}, {3, 4}, {2, 5}]
    flags = np.array([[edge in window for window in sets] for edge in range(1, 6)])
    assert Influence(np.zeros(5, int), np.arange(1, 6), pack(flags)).lasting(2).target.tolist() == [3]


@given(st.integers(0, 999), st.integers(1, 70))
def test_the_tau_filter_keeps_exactly_the_long_runs(seed, tau):
    flags = np.random.default_rng(seed).random(200) > 0.5 / tau
    expected = [
        any(flags[j : j + tau].all() for j in range(max(at - tau + 1, 0), min(at, 200 - tau) + 1)) for at in range(200)
    ]
    kept = Influence(np.zeros(1, int), np.zeros(1, int), pack(flags[None])).lasting(tau)
    assert unpack(kept.windows, 200).any(axis=0).tolist() == expected


@given(st.integers(0, 999), st.floats(5, 60), st.sampled_from([1e-4, 0.05]))
def test_volume_is_conserved(seed, window_s, floor):
    rng = np.random.default_rng(seed)
    diffusion = random_diffusion(random_network(rng, nodes=4, edges=12), rng, trip_ends=False)
    for volume in islice(volumes.volumes(diffusion, volumes.expand(diffusion, window_s, floor)), 10):
        assert volume.sum() == pytest.approx(diffusion.volume.sum())


@pytest.mark.parametrize("seed", range(12))
def test_spread_in_cypher_equals_in_process_and_algorithm_1(graph, seed):
    rng = np.random.default_rng(seed)
    network, window_s, floor, both = random_network(rng), 20 + 10 * (seed % 3), [1e-4, 0.02][seed % 2], seed < 8
    diffusion, capacity = random_diffusion(network, rng), rng.uniform(0, 15, len(network))
    put(graph, network, diffusion)
    rows = graph.read(
        "expand/spread",
        period="p",
        window_s=window_s,
        min_share=floor,
        max_hops=volumes.longest_walk(diffusion, window_s),
    )
    local, remote = volumes.expand(diffusion, window_s, floor), volumes.reach_from_rows(rows)
    np.testing.assert_allclose(remote, local, rtol=1e-12)
    history = oracles.algorithm_1(diffusion, capacity, window_s, 12, floor, both)
    assert history[0]
    for reach in (local, remote):
        influence = volumes.influence(reach, volumes.edge_windows(diffusion, reach, capacity, 12, both=both))
        assert by_window(influence, 12) == history
        assert pairs(influence.lasting(3)) == oracles.consecutive(history, 3)


def random_model(rng, network, windows=60, count=40, **parameters):
    """Spells that each have links to up to three others, with rings among them."""
    first = rng.integers(-5, windows - 1, count)
    spells = Spells(np.sort(rng.integers(0, len(network), count)), first, rng.integers(first.clip(0) + 1, windows + 1))
    behind = np.sort(rng.integers(0, count, 50))
    odds = rng.lognormal(1.5, 1.5, len(behind))
    via_start = np.append(0, np.cumsum(rng.integers(0, 3, len(behind))))
    model = replace(model_of([FREE] * len(network), **parameters), network=network)
    model.spells = spells
    model.links = Links(
        behind=behind,
        ahead=(behind + rng.integers(1, count, len(behind))) % count,
        probability=odds / (1 + np.bincount(behind, odds)[behind]),
        via_start=via_start,
        via=rng.integers(0, len(network), via_start[-1]),
    )
    return model


def expanded_in(graph, model):
    return model.with_paths(paths_from_rows(graph.read("expand/spillback", period="p")))


@pytest.mark.parametrize("seed", range(9))
def test_spillback_in_cypher_equals_in_process_and_the_oracle(graph, seed):
    rng = np.random.default_rng(seed)
    network, max_hops, floor = random_network(rng), [3, 20][seed % 2], [0.5, 0.2, 0.05][seed % 3]
    put(graph, network, random_diffusion(network, rng))
    *_, model = models = [random_model(rng, network, max_hops=max_hops, min_probability=floor) for _ in range(3)]
    for period, own in zip(("other", "p", "p"), models, strict=True):
        replace_congestion(graph, period, stored_queues(own, start_s=0))
    remote = expanded_in(graph, model)
    np.testing.assert_array_equal(remote.paths, model.paths)
    history = oracles.spillback(model.spells, model.links, 60, max_hops, floor)
    assert by_window(remote.influence(), 60) == history
    assert pairs(remote.influence().lasting(3)) == oracles.consecutive(history, 3)

    # The likeliest links make trees, in which `hops` is the depth.
    trees = """MATCH (:Period {dataset: $dataset, key: 'p'})-[:HAS_SPELL]->(spell)
        RETURN spell.hops, [(spell)-[:QUEUES_BEHIND]->(ahead)<-[link:HELD_UP_BY]-(spell)
        WHERE link.probability > 0.5 | ahead.hops + link.hops]"""
    for hops, ahead in map(dict.values, graph.run_user_query(trees, {})):
        assert ahead == ([hops] if hops else [])


def test_it_is_the_graphs_probabilities_that_decide_the_sets(graph):
    network = corridor(100, 100, 100)
    put(graph, network, random_diffusion(network, np.random.default_rng(0)))
    model = replace(model_of([STANDSTILL] * 3), network=network)
    replace_congestion(graph, "p", stored_queues(model, start_s=0))
    assert expanded_in(graph, model).influence().of(2).target.tolist() == [0, 1, 2]
    graph.run_user_query("MATCH (:Spell {dataset: $dataset})-[link:HELD_UP_BY]->() SET link.probability = 0.7", {})
    assert expanded_in(graph, model).influence().of(2).target.tolist() == [1, 2]
