"""Cells, and the congestion judged from them, against a literal reading of the samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import corridor, traversals_of
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.congestion import CONGESTED, FLOWING, UNOBSERVED, Smoothing, judge
from tbi_graph.traffic.samples import samples_of

ROAD = corridor(100, 100)
BASELINE = Baseline(*np.full((2, 2), 0.1))
WINDOWS = Windows.of(1800, 60)
SEEDS = st.integers(0, 10**6)


def random_samples(rng):
    """Three days of vehicles, some of them outside the period and its margins."""
    trips = [
        (rng.uniform(-1500, 3300), [(edge, rng.choice([8, 12, 45, 400])) for edge in (0, 1)], rng.integers(3))
        for _ in range(rng.integers(1, 60))
    ]
    return samples_of(ROAD, traversals_of(ROAD, trips)).sorted_by_edge()


def share_between(samples, from_s, to_s):
    return (np.minimum(samples.end_s, to_s) - np.maximum(samples.start_s, from_s)).clip(0) / samples.seconds


def literal_span(samples, weight, window, reach):
    """The samples within reach of a window, the slow ones among them, and the time beyond the slow pace."""
    from_s = (window - reach) * 60
    to_s = (window + reach + 1) * 60
    weight = weight * (samples.end_s >= from_s) * (samples.start_s < to_s)
    held_up_s = (weight * share_between(samples, from_s, to_s)) @ (samples.seconds - 0.3 * samples.metres)
    return weight.sum(), weight @ (samples.seconds > 30), held_up_s


def literal_state(samples, edge, window, day_weights):
    weight = day_weights[samples.day] * (samples.edge == edge)
    spans = [literal_span(samples, weight, window, reach) for reach in range(2, 16)]
    for needed in (6, 3):
        for count, slow, held_up_s in spans:
            if count >= needed:
                return CONGESTED if slow >= count / 2 and held_up_s > 0 else FLOWING
    _, slow, held_up_s = spans[-1]
    return CONGESTED if spans[0][2] > 0 and slow + held_up_s / 120 >= 3 else UNOBSERVED


@given(SEEDS)
def test_cells_add_up_to_the_delay_in_the_period(seed):
    samples = random_samples(np.random.default_rng(seed))
    cells = make_cells(samples, BASELINE, BASELINE.slow_pace(3), WINDOWS)
    lost_s = (samples.seconds - 10).clip(0) * share_between(samples, 0, 1800)
    assert cells.table("lost_s", np.arange(2)).sum(axis=1) == pytest.approx(np.bincount(samples.edge, lost_s))


@given(SEEDS)
def test_congestion_from_cells_is_what_the_samples_show(seed):
    rng = np.random.default_rng(seed)
    samples = random_samples(rng)
    day_weights = rng.integers(3, size=3)
    cells = make_cells(samples, BASELINE, BASELINE.slow_pace(3), WINDOWS)
    expected = [[literal_state(samples, edge, window, day_weights) for window in range(30)] for edge in (0, 1)]
    assert judge(cells.pooled(day_weights), BASELINE.slow_pace(3), Smoothing()).tolist() == expected


@given(SEEDS)
def test_the_windows_before_the_period_are_judged_by_the_samples_in_its_margin(seed):
    samples = random_samples(np.random.default_rng(seed))
    samples = samples.take(samples.start_s >= -900)
    day_weights = np.ones(3, int)
    cells = make_cells(samples, BASELINE, BASELINE.slow_pace(3), WINDOWS)
    expected = [[literal_state(samples, edge, window, day_weights) for window in range(-15, 30)] for edge in (0, 1)]
    assert judge(cells.pooled(day_weights), BASELINE.slow_pace(3), Smoothing(), lead_in=15).tolist() == expected
