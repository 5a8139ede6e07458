import pytest

from builders import corridor, traversals_of
from tbi_graph.traffic.baseline import PaceCounts, baseline_from, quarter_losses, worst_hour_s
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.congestion import CONGESTED, FLOWING, UNOBSERVED, Smoothing, judge
from tbi_graph.traffic.overtaking import without_overtaken
from tbi_graph.traffic.samples import samples_of

ROAD = corridor(100, 100)


def baseline_of(samples):
    counts = PaceCounts.empty(ROAD)
    counts.add(ROAD, samples)
    return baseline_from(ROAD, counts)


def states(trips, **options):
    """The first edge's state in each minute of two hours, and the samples that it rests on."""
    everything = samples_of(ROAD, traversals_of(ROAD, trips, **options))
    baseline = baseline_of(everything)
    samples = without_overtaken(everything, baseline)
    cells = make_cells(samples, baseline, baseline.slow_pace(), Windows.of(7200, 60))
    return judge(cells, baseline.slow_pace(), Smoothing())[0], samples


def steady(seconds):
    return [(start, [(0, seconds(start)), (1, 10)]) for start in range(0, 7200, 30)]


def test_a_queue_is_congestion_while_it_lasts():
    state, _ = states(steady(lambda start: 100 if 2400 <= start < 4800 else 10))
    assert (state[43:78] == CONGESTED).all()
    assert (state[:36] == FLOWING).all()
    assert (state[86:] == FLOWING).all()


@pytest.mark.parametrize(
    "seconds", [lambda _: 70, lambda start: 10 if start % 120 == 0 else 45], ids=["slow road", "signal"]
)
def test_what_is_always_so_is_not_congestion(seconds):
    assert (states(steady(seconds))[0] == FLOWING).all()


def test_a_vehicle_that_others_pass_is_parked():
    state, samples = states([*steady(lambda _: 10), (3001, [(0, 900), (1, 10)])])
    assert (state == FLOWING).all()
    assert samples.seconds.max() == 10


def test_unobserved_is_not_flowing():
    state, _ = states(steady(lambda _: 10)[:10])
    assert (state[0], state[60]) == (FLOWING, UNOBSERVED)
    assert (states(steady(lambda _: 10), occupied=0)[0] == UNOBSERVED).all()


def test_two_vehicles_that_stood_for_long_are_evidence_of_a_jam_and_two_slow_ones_are_not():
    quiet = steady(lambda _: 10)[:60]
    stood, _ = states([*quiet, (5400, [(0, 400), (1, 10)]), (5500, [(0, 400), (1, 10)])])
    slow, _ = states([*quiet, (5400, [(0, 40), (1, 10)]), (5500, [(0, 40), (1, 10)])])
    assert (stood[92], slow[92]) == (CONGESTED, UNOBSERVED)


def test_the_worst_hour():
    samples = samples_of(ROAD, traversals_of(ROAD, steady(lambda start: 50 if 1800 <= start < 5370 else 10)))
    assert worst_hour_s(*quarter_losses(baseline_of(samples), [samples])) == 1800
