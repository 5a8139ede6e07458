import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tbi_graph import InputError
from tbi_graph.bottlenecks.cover import Cover
from tbi_graph.bottlenecks.greedy import samples_needed
from tbi_graph.bottlenecks.options import BottleneckOptions
from tbi_graph.bottlenecks.selection import select


def random_cover(seed, edges=12, items=25, density=0.2):
    rng = np.random.default_rng(seed)
    member = rng.random((edges, items)) < density
    start = np.append(0, np.cumsum(member.sum(axis=1)))
    return Cover(start, np.nonzero(member)[1].astype(np.int32), rng.integers(0, 5, items).astype(float))


@given(st.integers(0, 9999), st.integers(1, 12))
def test_lazy_evaluation_equals_plain_best_first(seed, k):
    cover, chosen = random_cover(seed), []
    for _ in range(k):
        values = [cover.value(np.array([*chosen, edge])) for edge in range(12)]
        if max(values) > cover.value(np.array(chosen, int)):
            chosen.append(int(np.argmax(values)))
    assert select(cover, BottleneckOptions(k=k)).edges.tolist() == chosen


def test_sampling_is_seeded_and_nears_best_first():
    cover = random_cover(1, 300, 900, 0.01)
    first, again, other = (
        select(cover, BottleneckOptions(select="sampling", beta=30, seed=s)).edges for s in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert cover.value(first) > 0.95 * cover.value(select(cover, BottleneckOptions()).edges)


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
