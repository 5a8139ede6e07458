"""Each queue is traced to its own cause, and each term of the score changes some answer."""

import numpy as np
import pytest

from builders import network_of
from queue_models import ALL_HOUR, FREE, NO_DATA, SLOW, STANDSTILL, model_of
from tbi_graph.traffic.turns import TurnShares

RING = {(edge, (edge + 1) % 4): 1 for edge in range(4)}


def causes(*arguments, **keywords):
    """The edge of the cause of each edge that has a spell."""
    model = model_of(*arguments, **keywords)
    return dict(zip(model.spells.edge.tolist(), model.spells.edge[model.cause].tolist(), strict=True))


def test_the_probability_is_the_documented_formula():
    turns = {(0, 1): 0.6, (0, 3): 0.4, (1, 2): 1}
    model = model_of([0.9, FREE, 0.8, 0.7], turns, [100, 30, 100, 100], [ALL_HOUR] * 3 + [(3, 60)], junctions=[0])
    across_gap = 700 * 0.6**2 * (0.8 / 0.9) ** 4.5 * 0.8**2 * 0.9**6 * np.exp(-30 / 25 - 3 / 12)
    late_pace = 0.95 * 0.7 + 0.05 * FREE
    late = 700 * 0.4**2 * (late_pace / 0.9) ** 4.5 * late_pace**2 * 0.9**6 * np.exp(-180 / 180)
    assert model.links.probability == pytest.approx(np.array([across_gap, late]) / (1 + across_gap + late))
    assert model.links.via.tolist() == [1]


@pytest.mark.parametrize(
    ("between", "length_m", "cause"), [(NO_DATA, 300, 2), (FREE, 10, 2), (FREE, 300, 0), (NO_DATA, 1000, 0)]
)
def test_a_short_or_unobserved_road_does_not_break_a_queue(between, length_m, cause):
    assert causes([SLOW, between, SLOW], lengths_m=[100, length_m, 100]) == {0: cause, 2: 2}


def test_the_road_between_two_spells_is_part_of_their_queue():
    [queue] = model_of([SLOW, NO_DATA, SLOW], lengths_m=[100, 150, 100]).queues(np.array([2]))
    assert (queue.members.tolist(), queue.trunk, queue.length_m.max()) == ([0, 1, 2], [0, 1, 2], 350)


@pytest.mark.parametrize(("pace", "cause"), [(STANDSTILL, 1), (SLOW, 0)])
def test_only_a_standstill_spreads_back_over_a_minor_turn(pace, cause):
    assert causes([pace, pace, FREE], {(0, 1): 0.05, (0, 2): 0.95}, junctions=[0])[0] == cause


@pytest.mark.parametrize(("junctions", "cause"), [([0], 0), ([], 1)])
def test_a_block_that_still_moves_holds_up_no_one_before_its_junction(junctions, cause):
    assert causes([1.0, SLOW], junctions=junctions)[0] == cause


@pytest.mark.parametrize(("pace", "cause"), [(SLOW, 0), (1.0, 1)])
def test_a_row_of_slow_signals_is_no_one_queue_until_it_stands(pace, cause):
    assert causes([pace, pace], junctions=[0])[0] == cause


def test_a_tail_that_still_moves_is_part_of_the_standstill_ahead():
    assert causes([SLOW, STANDSTILL], {(0, 1): 0.1}, junctions=[0]) == {0: 1, 1: 1}


def test_a_standstill_is_not_blamed_on_a_road_that_is_merely_slow():
    assert causes([STANDSTILL, SLOW]) == {0: 0, 1: 1}


def test_a_faster_road_that_is_as_dense_may_be_the_cause():
    assert causes([STANDSTILL, SLOW], vehicles=[1, 9]) == {0: 1, 1: 1}


def test_a_queue_that_began_long_before_the_one_ahead_has_its_own_cause():
    late = {"paces": [SLOW, STANDSTILL], "spans": [ALL_HOUR, (45, 60)]}
    assert causes(**late) == {0: 0, 1: 1}
    assert causes(**late, lead_s=np.inf) == {0: 1, 1: 1}
    assert causes([SLOW, SLOW], spans=[(45, 60), ALL_HOUR]) == {0: 1, 1: 1}


@pytest.mark.parametrize("began_min", [0, -14], ids=["in the period", "before it"])
def test_a_gridlocked_ring_is_blamed_on_the_edge_where_it_began(began_min):
    spans = [(began_min + later, 60) for later in (8, 4, 0, 12)]
    assert causes([STANDSTILL] * 4, RING, spans=spans) == dict.fromkeys(range(4), 2)


@pytest.mark.parametrize(("ahead_end", "expected"), [(3, {0: 1, 1: 1}), (0, {0: 0})])
def test_a_queue_keeps_its_cause_if_that_lasts_into_the_period(ahead_end, expected):
    assert causes([STANDSTILL, STANDSTILL], spans=[(-13, 13), (-15, ahead_end)]) == expected


@pytest.mark.parametrize("pieces", [1, 3, 9])
def test_cutting_the_edges_moves_no_cause(pieces):
    paces = np.repeat([STANDSTILL, STANDSTILL, FREE, 1.0, 1.0], pieces).tolist()
    found = causes(paces, lengths_m=[180 / pieces] * len(paces), junctions=range(pieces - 1, len(paces), pieces))
    assert set(found.values()) == {2 * pieces - 1, 5 * pieces - 1}


def test_a_feeds_traffic_is_taken_to_go_mostly_straight_on():
    places = {"a": (-100, 0), "b": (0, 0), "c": (100, 0), "e": (0, 100), "f": (100, 100)}
    network = network_of(places, ["ab", "ba", "bc", "be", "ef"])
    turns = TurnShares.guessed(network, side_turn_weight=0.25)
    sources = np.repeat(network.edge_id, np.diff(turns.start))
    shares = dict(zip(sources + ">" + network.edge_id[turns.target], turns.share, strict=True))
    assert shares == {"ab>bc": 0.8, "ab>be": 0.2, "be>ef": 1}
