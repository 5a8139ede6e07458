import numpy as np
import pytest

from builders import corridor, traversals_of
from tbi_graph.queues.parameters import DEFAULTS
from tbi_graph.queues.spells import find_spells
from tbi_graph.queues.states import CONGESTED, FLOWING, NEAR_SLOWED, SLOWED, UNOBSERVED, judge
from tbi_graph.traffic.baseline import PaceCounts, baseline_from, quarter_losses, worst_hour_s
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.fleets.overtaking import without_overtaken
from tbi_graph.traffic.samples import samples_of

ROAD = corridor(100, 100)


def baseline_of(samples, hours=6):
    """That of some samples of two hours, repeated to cover so many."""
    counts = PaceCounts.empty(ROAD)
    for later_s in range(0, hours * 3600, 7200):
        counts.add(ROAD, samples._replace(start_s=samples.start_s + later_s))
    return baseline_from(ROAD, counts)


def states(trips, **options):
    """The first edge's state in each minute of two hours, and the samples that it rests on."""
    everything = samples_of(ROAD, traversals_of(ROAD, trips, **options))
    baseline = baseline_of(everything)
    samples = without_overtaken(everything, baseline)
    cells = make_cells(samples, baseline, DEFAULTS.slow_pace(baseline), Windows.of(7200, 60))
    return judge(cells, baseline, DEFAULTS)[0, 15:], samples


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


def test_one_long_wait_among_several_vehicles_is_no_jam():
    few = [(5400 + 30 * number, [(0, 125 if number == 2 else 10), (1, 10)]) for number in range(5)]
    state, _ = states([*steady(lambda _: 10)[:60], *few])
    assert state[91] == SLOWED


def test_a_spell_lasts_while_its_edge_is_slowed_and_ends_in_a_slow_window():
    marks = {".": FLOWING, "?": UNOBSERVED, "-": NEAR_SLOWED, "s": SLOWED, "C": CONGESTED}
    rows = ["s.-ssC-s--.ss.", "C??C?????C....", "CC..........CC"]
    spells = find_spells(np.array([[marks[mark] for mark in row] for row in rows], np.int8), lead_in=2)
    assert np.column_stack(spells).tolist() == [[0, 1, 6], [1, -2, 2], [1, 7, 8], [2, 10, 12]]


@pytest.mark.parametrize(("hours", "is_assumed"), [(2, True), (6, False)])
def test_a_short_record_of_a_jam_is_measured_against_the_limit(hours, is_assumed):
    baseline = baseline_of(samples_of(ROAD, traversals_of(ROAD, steady(lambda _: 70))), hours)
    assert baseline.is_assumed == is_assumed
    assert 100 * baseline.free_pace[0] == pytest.approx(10 if is_assumed else 70, rel=0.07)


def test_a_short_record_in_which_a_queue_comes_and_goes_has_a_quiet_time():
    samples = samples_of(ROAD, traversals_of(ROAD, steady(lambda start: 200 if 2400 <= start < 4800 else 20)))
    assert not baseline_of(samples, hours=2).is_assumed


def test_the_worst_hour():
    samples = samples_of(ROAD, traversals_of(ROAD, steady(lambda start: 50 if 1800 <= start < 5370 else 10)))
    baseline = baseline_of(samples)
    assert worst_hour_s(*quarter_losses(baseline, DEFAULTS.slow_pace(baseline), [samples])) == 1800
