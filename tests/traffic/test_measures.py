import numpy as np
import pytest

from builders import corridor, network_of, traversals_of
from tbi_graph import InputError
from tbi_graph.traffic.baseline import measure_baseline, worst_hour_s
from tbi_graph.traffic.congestion import CONGESTED, FLOWING, UNOBSERVED, Windows, cell_totals, close_gaps, judge
from tbi_graph.traffic.diffusion import diffusion_model, tally
from tbi_graph.traffic.passages import measure_passages
from tbi_graph.traffic.periods import parse_hours, select_dates

ROAD = corridor(100, 100)


def states(trips, **options):
    traversals = traversals_of(ROAD, trips, **options)
    baseline = measure_baseline(ROAD, [traversals])
    passages = measure_passages(ROAD, baseline, traversals)
    return judge(passages, baseline.slow_pace(), Windows(120, 60.0))[0], passages


def steady(seconds):
    return [(start, [(0, seconds(start)), (1, 10)]) for start in range(0, 7200, 30)]


def test_example_1_as_its_definition_has_it():
    """Of 50 vehicles, 30 stay, 10 move on to e' and 10 elsewhere."""
    fork = network_of({"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (100, 100)}, ["ab", "bc", "bd"])
    trips = [(-5, [(0, 60)])] * 30 + [(-5, [(0, 15), (1, 30)])] * 10 + [(-5, [(0, 15), (2, 30)])] * 10
    model = diffusion_model(fork, tally(fork, traversals_of(fork, trips), 0, 20, 20), 1, 20)
    assert model.residual[0] == pytest.approx(30 / 50)
    assert model.probability.tolist() == [10 / 20, 10 / 20]


def test_trips_that_end_make_the_probabilities_sum_to_less_than_one():
    trips = [(0, [(0, 10), (1, 10)])] * 3 + [(0, [(0, 30)])]
    model = diffusion_model(ROAD, tally(ROAD, traversals_of(ROAD, trips), 0, 1800, 20), 0.5, 20)
    assert (model.probability[0], model.volume[0], model.travel_s[0]) == pytest.approx((0.75, 8, 15))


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
    state, passages = states([*steady(lambda _: 10), (3001, [(0, 900), (1, 10)])])
    assert (state == FLOWING).all()
    assert (passages.leave_s - passages.enter_s).max() == 10


def test_unobserved_is_not_flowing():
    state, _ = states(steady(lambda _: 10)[:10])
    assert (state[0], state[60]) == (FLOWING, UNOBSERVED)
    assert (states(steady(lambda _: 10), occupied=0)[0] == UNOBSERVED).all()


def test_cells_add_up_to_the_delay():
    _, passages = states(steady(lambda start: 130 if start == 3000 else 10)[:200])
    lost_s = cell_totals(passages, np.array([0]), Windows(120, 60.0))[2].sum()
    assert lost_s == pytest.approx(
        np.maximum(passages.leave_s - passages.enter_s - passages.free_s, 0)[passages.edge == 0].sum()
    )


@pytest.mark.parametrize(
    ("length_m", "between", "closed"), [(100, UNOBSERVED, True), (10, FLOWING, True), (100, FLOWING, False)]
)
def test_short_or_unobserved_edges_do_not_break_a_chain(length_m, between, closed):
    state = np.array([[CONGESTED], [between], [CONGESTED], [UNOBSERVED]], np.int8)
    congested = close_gaps(corridor(100, length_m, 100, 100), state, np.arange(3), np.arange(1, 4))
    assert congested[:, 0].tolist() == [True, closed, True, False]


def test_the_worst_hour():
    traversals = traversals_of(ROAD, steady(lambda start: 50 if 1800 <= start < 5370 else 10))
    assert worst_hour_s(ROAD, measure_baseline(ROAD, [traversals]), [traversals]) == 1800


def test_hours_and_days():
    assert parse_hours("23:30", "0:30") == (84_600, 88_200)
    assert parse_hours("7", None) == (25_200, 28_800)
    week = [f"2026-03-0{day}" for day in range(2, 9)]
    assert select_dates(week, "workdays", {"2026-03-03"}) == (week[0], *week[2:5])
    assert select_dates(week, "sun,2026-03-02..2026-03-03") == (*week[:2], week[6])
    for bad in (lambda: parse_hours("25:00", None), lambda: parse_hours("8", "8"), lambda: select_dates(week, "often")):
        with pytest.raises(InputError):
            bad()
