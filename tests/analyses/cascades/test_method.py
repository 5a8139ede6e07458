import numpy as np
import pytest
from scipy import optimize, sparse, stats

from builders import corridor, traversals_of
from tbi_graph.analyses.cascades import clustering, kde
from tbi_graph.analyses.cascades.events import Cascade
from tbi_graph.analyses.cascades.graph import attributes, connections
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.cascades.options import CascadeOptions
from tbi_graph.analyses.cascades.segments import Segments, congested_segments, driven_paths
from tbi_graph.analyses.cascades.summary import Incident, extended_precision, overlaps
from tbi_graph.traffic.samples import samples_of

ROAD = corridor(100, 100, 100, 100, two_way=True)
ONE_ASPECT = [slice(0, 1)]


def binned(speeds):
    values, counts = np.unique(np.rint(speeds), return_counts=True)
    return values, counts.astype(float)


def threshold(speeds):
    return kde.quantile_kmh(*binned(speeds), kde.bandwidth_kmh(*binned(speeds)), 0.1)


def segments_of(*rows):
    paths, minutes = zip(*rows, strict=True)
    return Segments(np.array(paths), np.array(minutes), *np.ones((3, len(rows))))


def members(groups):
    return sorted(sorted(group.rows.tolist()) for group in groups)


def test_example_iii_1():
    assert kde.congestion_score(np.array([3.0, *np.linspace(8, 40, 15)]), 5.25) == pytest.approx(0.063, abs=1e-3)
    assert kde.congestion_score(np.array([*np.linspace(0, 3.5, 11), 4, 9, 15, 20, 30]), 3.61) == pytest.approx(
        0.688, abs=1e-3
    )


@pytest.mark.parametrize("seed", range(10))
def test_thresholds_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    speeds = np.abs(
        np.concatenate([rng.normal(rng.uniform(5, 70), rng.uniform(2, 9), rng.integers(40, 200)) for _ in "ab"])
    )
    bandwidth = kde.bandwidth_kmh(*binned(speeds))
    exact = stats.gaussian_kde(speeds, bandwidth / speeds.std(ddof=1))
    assert threshold(speeds) == pytest.approx(
        optimize.brentq(lambda x: exact.integrate_box_1d(-np.inf, x) - 0.1, -50, 200), abs=0.2
    )

    def left_out(width):
        density = stats.norm.pdf(np.rint(speeds)[:, None], np.rint(speeds), width)
        return np.log(density.sum(axis=1) - density.diagonal() + 1e-300).sum()

    assert bandwidth == max(kde.BANDWIDTHS_KMH, key=left_out)


def test_ties_at_zero_neither_collapse_the_bandwidth_nor_become_anomalies():
    speeds = np.array([0.0] * 60 + [30.0] * 40)
    assert kde.bandwidth_kmh(*binned(speeds)) >= 1
    assert kde.congestion_score(speeds, threshold(speeds)) == 0


def scan(today_trips, history_trips, **options):
    today, history = traversals_of(ROAD, today_trips), traversals_of(ROAD, history_trips)
    return congested_segments(
        driven_paths(today, 2),
        observe(ROAD, samples_of(ROAD, today)),
        Norms.of(observe(ROAD, samples_of(ROAD, history))),
        range(1440),
        CascadeOptions(**options),
    )


def cars(first_s, end_s, every_s, seconds):
    return [(start, [(0, 10 + start % 3), (1, seconds(start))]) for start in range(first_s, end_s, every_s)]


def test_a_slow_spell_is_found_in_the_windows_that_hold_it():
    found = scan(cars(0, 7200, 31, lambda start: 120 if 3600 <= start < 4500 else 10), cars(0, 7200, 7, lambda _: 10))
    assert found.path.tolist() == [[0, 1]] * len(found.minute)
    assert 46 <= found.minute.min() < 60 < found.minute.max() <= 77
    assert not found.widened.any()


def test_one_stopped_vehicle_and_the_daily_queue_are_not_anomalies():
    usual = cars(0, 7200, 31, lambda start: 120 if 3600 <= start < 4500 else 10)
    assert not len(scan([*usual, (1000, [(0, 10), (1, 600)])], usual * 3).minute)


def test_a_norm_has_one_speed_for_a_vehicle_however_long_it_stood():
    norms = Norms.of(observe(ROAD, samples_of(ROAD, traversals_of(ROAD, [(0, [(0, 600)])]))))
    assert (norms.counts.sum(), norms.milliseconds.sum()) == (1, 600_000)


def test_two_vehicles_that_stand_for_long_are_evidence_enough():
    history = cars(0, 7200, 31, lambda _: 10)
    assert len(scan(cars(3600, 3800, 100, lambda _: 400), history).minute)
    assert not len(scan(cars(3600, 3800, 100, lambda _: 60), history).minute)


def test_thin_history_widens_the_pooling():
    assert scan(cars(3600, 4500, 31, lambda _: 120), cars(0, 7200, 301, lambda _: 10)).widened.all()


def test_only_driven_paths():
    trips = traversals_of(ROAD, [(0, [(0, 9), (1, 9), (2, 9)]), (0, [(3, 9)]), (0, [(1, 9), (2, 9), (3, 9)])])
    assert driven_paths(trips, 3).tolist() == [[0, 1, 2], [1, 2, 3]]
    assert driven_paths(trips, 5).shape == (0, 5)


@pytest.mark.parametrize("seed", range(5))
def test_connections_are_products_of_jaccard_ratios(seed):
    rng = np.random.default_rng(seed)
    rows = [(rng.integers(0, 9, 3), rng.integers(0, 60)) for _ in range(40)]

    def jaccard(a, b):
        return len(set(a) & set(b)) / len(set(a) | set(b))

    expected = np.array(
        [[jaccard(p, q) * jaccard(range(t, t + 15), range(u, u + 15)) for q, u in rows] for p, t in rows]
    )
    np.testing.assert_allclose(connections(segments_of(*rows)).toarray(), expected - np.eye(40), atol=1e-6)


def test_attributes_are_standardised():
    values = attributes(ROAD, segments_of(([0, 1], 5), ([1, 2], 9), ([5, 4], 70)))
    assert set(values.std(axis=0).round(6)) == {0, 1}
    assert values[0, 6:8] == pytest.approx(values[1, 6:8])


def test_example_iv_2():
    """S0 is like S4 and S5 but tied to S1 and S2; S3 is like S1 and S2 but tied to S4 and S5.

    The paper's text gives the three outcomes. The numbers here are our own.
    """
    values = np.array([[0.3], [-0.9], [-1.3], [-0.3], [0.9], [1.3]])
    ties = {(0, 1): 0.9, (0, 2): 0.9, (1, 2): 0.9, (2, 3): 0.1, (3, 4): 0.9, (3, 5): 0.9, (4, 5): 0.9}
    weights = sparse.csr_array((list(ties.values()), tuple(zip(*ties, strict=True))), (6, 6))
    weights, rng = weights + weights.T, np.random.default_rng(0)
    assert members(clustering.by_connection(weights)) == [[0, 1, 2, 3, 4, 5]]
    assert members(clustering.by_attributes(values, ONE_ASPECT, 2, rng)) == [[0, 4, 5], [1, 2, 3]]
    assert members(clustering.by_both(values, ONE_ASPECT, weights, CascadeOptions(clusters=2), rng)) == [
        [0, 1, 2],
        [3, 4, 5],
    ]


@pytest.mark.parametrize("seed", range(5))
def test_em_recovers_planted_clusters_from_a_poor_start(seed):
    rng = np.random.default_rng(seed)
    planted = np.repeat(np.arange(3), 50)
    values = 2.5 * np.eye(3)[planted] + rng.normal(0, 1, (150, 3))
    linked = np.triu(rng.random((150, 150)) < np.where(planted[:, None] == planted, 0.2, 0.003), 1)
    start = np.where(rng.random(150) < 0.4, rng.integers(0, 3, 150), planted)
    assert (
        clustering.genclus(values, sparse.csr_array(0.5 * (linked + linked.T)), start).argmax(axis=1) == planted
    ).mean() > 0.97


def test_splitting_is_seeded_and_ends_however_strict():
    values, weights = np.random.default_rng(0).normal(size=(80, 1)), sparse.csr_array(0.01 * (1 - np.eye(80)))
    first, again = (
        clustering.by_both(values, ONE_ASPECT, weights, CascadeOptions(coherence=0.05), np.random.default_rng(1))
        for _ in "ab"
    )
    assert members(first) == members(again)
    assert len(first) > 1


def test_equation_7():
    def cascade(edges, start, end):
        return Cascade(None, 0, np.array(edges), None, start, end, 0, 0, None)

    ranked, log = (
        [cascade([0, 1], 10, 40), cascade([2, 3], 10, 40)],
        [Incident(np.array([1, 2]), 20), Incident(np.array([3]), 50)],
    )
    assert extended_precision(overlaps(np.array([100, 200, 100, 100]), ranked, log), 3) == pytest.approx(
        [0.5, 0.375, 0.25]
    )
