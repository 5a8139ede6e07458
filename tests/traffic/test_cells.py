"""Cells, and the congestion judged from them, against a literal reading of the samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import corridor, traversals_of
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.queues.states import CONGESTED, FLOWING, NEAR_SLOWED, SLOWED, UNOBSERVED, judge
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.samples import samples_of

ROAD = corridor(100, 100)
BASELINE = Baseline(*np.full((2, 2), 0.1))
PARAMETERS = QueueParameters(congestion_ratio=3)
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
    """The samples within reach of a window, the slow ones among them, and their pace there."""
    from_s = (window - reach) * 60
    to_s = (window + reach + 1) * 60
    weight = weight * (samples.end_s >= from_s) * (samples.start_s < to_s)
    shares = weight * share_between(samples, from_s, to_s)
    return weight.sum(), weight @ (samples.seconds > 30), shares @ samples.seconds / max(shares @ samples.metres, 1e-9)


def literal_state(samples, edge, window, day_weights):
    counted = samples.take((day_weights[samples.day] > 0) & (samples.end_s >= -900) & (samples.start_s < 2700))
    if not (counted.start_s < (window + 1) * 60).any() or not (counted.end_s >= window * 60).any():
        return UNOBSERVED
    weight = day_weights[samples.day] * (samples.edge == edge)
    spans = [literal_span(samples, weight, window, reach) for reach in range(2, 16)]
    count, slow, pace = next((span for span in spans if span[0] >= 3), spans[-1])
    if count < 3:
        return UNOBSERVED
    if slow >= count / 2 and pace > 0.3:
        return CONGESTED
    if pace <= 0.15:
        return FLOWING
    return SLOWED if literal_span(samples, weight, window, 0)[2] > 0.15 else NEAR_SLOWED


@given(SEEDS)
def test_cells_add_up_to_the_delay_in_the_period(seed):
    samples = random_samples(np.random.default_rng(seed))
    cells = make_cells(samples, BASELINE, PARAMETERS.slow_pace(BASELINE), WINDOWS)
    lost_s = (samples.seconds - 10).clip(0) * share_between(samples, 0, 1800)
    assert cells.table("lost_s", np.arange(2)).sum(axis=1) == pytest.approx(np.bincount(samples.edge, lost_s))
    assert cells.by_edge("lost_s") == pytest.approx(np.bincount(samples.edge, lost_s))


@given(SEEDS)
def test_the_states_of_the_period_and_its_lead_in_are_what_the_samples_show(seed):
    rng = np.random.default_rng(seed)
    samples = random_samples(rng)
    samples = samples.take(samples.start_s >= -900)
    day_weights = rng.integers(3, size=3)
    cells = make_cells(samples, BASELINE, PARAMETERS.slow_pace(BASELINE), WINDOWS)
    expected = [[literal_state(samples, edge, window, day_weights) for window in range(-15, 30)] for edge in (0, 1)]
    assert judge(cells.pooled(day_weights), BASELINE, PARAMETERS).tolist() == expected
