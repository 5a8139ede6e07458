"""Which queues are listed, and why the others are not."""

import numpy as np
import pytest

from queue_models import ALL_HOUR, FREE, STANDSTILL, model_of
from tbi_graph.queues.evidence import Reason, weigh_evidence
from tbi_graph.queues.shares import network_delay


def reasons(model):
    evidence = weigh_evidence(model)
    return dict(zip(evidence.heads.tolist(), evidence.reasons, strict=True))


@pytest.mark.parametrize(("minutes", "reason"), [(60, None), (3, Reason.SLIGHT)])
def test_the_same_loss_is_evidence_among_many_vehicles_and_not_among_few(minutes, reason):
    assert reasons(model_of([0.4], spans=[(0, minutes)])) == {0: reason}


def test_a_queue_that_is_minor_beside_the_worst_must_cost_each_vehicle_more():
    apart = {"lengths_m": [100, 900, 100]}
    assert reasons(model_of([1.0, FREE, 0.35], **apart)) == {0: None, 2: None}
    assert reasons(model_of([10, FREE, 0.35], **apart)) == {0: None, 2: Reason.SLIGHT}


def test_one_window_of_vehicles_is_too_few_however_long_they_stood():
    assert reasons(model_of([100], spans=[(0, 1)], tau=1)) == {0: Reason.FEW_VEHICLES}


@pytest.mark.parametrize(("days", "reason"), [(2, None), (3, Reason.ONE_DAY)])
def test_among_three_days_one_is_not_enough(days, reason):
    assert reasons(model_of([STANDSTILL], days=days)) == {0: reason}


def test_a_little_delay_just_beyond_a_head_is_that_heads_own():
    beyond = {"paces": [10, 0.55]}
    assert reasons(model_of(**beyond)) == {0: None, 1: Reason.SPILT}
    assert reasons(model_of(**beyond, minor_share=0)) == {0: None, 1: None}


@pytest.mark.parametrize(("behind", "reason"), [(FREE, Reason.TERMINAL), (STANDSTILL, None)])
def test_a_queue_at_a_terminal_must_reach_back_from_it(behind, reason):
    assert reasons(model_of([behind, STANDSTILL], terminals=[1])) == {1: reason}


def test_the_parts_of_the_delay_add_up():
    paces = [STANDSTILL, FREE, 2.0, FREE, 0.5, FREE, 0.2]
    spans = [ALL_HOUR] * 4 + [(0, 3)] + [ALL_HOUR] * 2
    model = model_of(paces, lengths_m=[100, 900] * 3 + [100], spans=spans)
    rows = model.account.cells.rows
    rows["extra_s"][rows["edge"] == 6] /= 4  # the rest of it is lost at a quiet time too
    told = network_delay(model, weigh_evidence(model), model.owners(model.queues(np.array([0]))) == 0)
    expected = {"listed": 14.5, "other_queues": 9.5, "held_back": 0.1, "ordinary": 0.375, "scattered": 0.125}
    assert told["delay_account"] == pytest.approx(expected)
    assert told["network_delay_h_per_day"] == pytest.approx(sum(expected.values()))
