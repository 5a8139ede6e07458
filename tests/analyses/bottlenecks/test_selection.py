from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tbi_graph import InputError
from tbi_graph.analyses.bottlenecks.compare import rivals
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.analyses.bottlenecks.selection.choice import certify, select
from tbi_graph.analyses.bottlenecks.selection.cover import Cover
from tbi_graph.analyses.bottlenecks.selection.greedy import samples_needed
from tbi_graph.analyses.bottlenecks.selection.problem import Problem

NONE = np.empty(0, np.int64)


def random_cover(seed, edges=12, items=25, density=0.2):
    rng = np.random.default_rng(seed)
    member = rng.random((edges, items)) < density
    start = np.append(0, np.cumsum(member.sum(axis=1)))
    return Cover(start, np.nonzero(member)[1].astype(np.int32), rng.integers(0, 5, items).astype(float))


def choose(cover, k, **options):
    return select(Problem(cover, np.ones(len(cover.start) - 1), k, np.inf), NONE, BottleneckOptions(**options)).edges


@pytest.mark.parametrize("seed", range(80))
def test_exact_equals_brute_force_and_no_bound_is_under_it(seed):
    rng = np.random.default_rng(seed)
    cover, k = random_cover(seed, 11, 20, rng.choice([0.06, 0.15, 0.3])), int(rng.integers(1, 6))
    cover = cover._replace(weight=cover.weight * (rng.random(20) if seed % 2 else 1))
    cost, budget = (rng.integers(0, 5, 11).astype(float), 6.0) if seed % 3 == 0 else (np.ones(11), np.inf)
    forced = np.array([3]) if seed % 5 == 0 else NONE
    cost[7] = np.inf if seed % 4 == 0 else cost[7]
    allowed = [
        edges
        for size in range(k + 1)
        for edges in (np.array(choice, np.int64) for choice in combinations(range(11), size))
        if set(forced) <= set(edges) and np.isfinite(cost[edges]).all() and cost[edges].sum() <= budget
    ]
    best, problem = max(map(cover.value, allowed)), Problem(cover, cost, k, budget)
    for method in ("greedy", "sampling", "exact"):
        selection = select(problem, forced, BottleneckOptions(select=method))
        assert sorted(selection.edges) in [edges.tolist() for edges in allowed]
        assert certify(problem, forced, selection) >= best - 1e-12
    assert cover.value(selection.edges) == pytest.approx(best)
    assert certify(problem, forced, selection) == pytest.approx(best, rel=1e-6)


def test_exact_beats_greedy_where_greedy_errs_and_falls_back_to_it_with_no_time():
    cover = Cover(np.array([0, 4, 7, 10]), np.array([1, 2, 3, 4, 0, 1, 2, 3, 4, 5], np.int32), np.ones(6))
    assert (cover.value(choose(cover, 2)), cover.value(choose(cover, 2, select="exact"))) == (5, 6)
    assert cover.value(choose(cover, 2, select="exact", time_limit_s=0)) >= 5


@given(st.integers(0, 9999), st.integers(1, 8))
def test_cg_and_cb_reduce_to_best_first_with_one_group(seed, k):
    cover, one = random_cover(seed), np.zeros(12, np.int64)
    assert rivals.community_greedy(cover, np.arange(25) % 12, one, k).tolist() == choose(cover, k).tolist()
    assert rivals.cluster_greedy(cover, one, k).tolist() == choose(cover, k).tolist()


def test_cg_counts_only_influence_within_a_community():
    cover = Cover(np.array([0, 2, 3, 3, 3]), np.array([2, 3, 0], np.int32), np.ones(4))
    assert rivals.community_greedy(cover, np.arange(4), np.array([0, 0, 1, 1]), 1).tolist() == [1]


@given(st.integers(0, 9999), st.integers(1, 12))
def test_lazy_evaluation_equals_plain_best_first(seed, k):
    cover, chosen = random_cover(seed), []
    for _ in range(k):
        values = [cover.value(np.array([*chosen, edge])) for edge in range(12)]
        if max(values) > cover.value(np.array(chosen, int)):
            chosen.append(int(np.argmax(values)))
    assert choose(cover, k).tolist() == chosen


def test_sampling_is_seeded_and_nears_best_first():
    cover = random_cover(1, 300, 900, 0.01)
    first, again, other = (choose(cover, 10, select="sampling", beta=30, seed=s) for s in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert cover.value(first) > 0.95 * cover.value(choose(cover, 10))


def test_lemma_4_4():
    assert samples_needed(0.5, alpha=0.1, delta=0.05) == 1550  # 2.1 / (0.01 · 0.5) · ln 40


@pytest.mark.parametrize(("k", "count"), [(7, 7), ("7", 7), ("1%", 50), (0.002, 10), ("100%", 5000), (1, 1)])
def test_k_is_a_count_or_a_share(k, count):
    assert BottleneckOptions(k=k).count(5000) == count


@pytest.mark.parametrize(
    "options", [{"k": 0}, {"k": "-3"}, {"k": 2.5}, {"k": "nan"}, {"k": "x"}, {"tau": 0}, {"model": "x"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        BottleneckOptions(**options)
