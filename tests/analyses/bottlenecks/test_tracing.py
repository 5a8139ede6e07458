"""Each queue is traced to its own cause."""

import numpy as np
import pytest

from builders import network_of
from tbi_graph.analyses.bottlenecks.links import Links
from tbi_graph.analyses.bottlenecks.spells import NO_SPELL, Spells, linger
from tbi_graph.analyses.bottlenecks.tracing import Evidence, trace
from tbi_graph.arrays import starts_of
from tbi_graph.traffic.cells import CELL, SpeedCells, Windows
from tbi_graph.traffic.congestion import CONGESTED, FLOWING, UNOBSERVED

WINDOWS = 60
FREE, SLOW, STANDSTILL, NO_DATA = 0.1, 0.5, 3.0, np.nan
ALL_HOUR = (0, WINDOWS)


def causes(paces, turns=None, lengths_m=None, spans=None, crossings=(), vehicles=None, lead_in=0, unused=()):
    """The cause of each edge that is congested after the lead-in. An edge has its pace in its span, or is free."""
    edges = len(paces)
    length_m = np.array(lengths_m or [100] * edges, float)
    turns = turns or {(edge, edge + 1): 1 for edge in range(edges - 1)}
    pace = np.full((edges, WINDOWS), FREE)
    for edge, span in enumerate(spans or [ALL_HOUR] * edges):
        pace[edge, slice(*span)] = paces[edge]
    edge, window = np.nonzero(np.isfinite(pace))
    rows = np.zeros(len(edge), CELL)
    rows["edge"], rows["window"], rows["samples"], rows["new_samples"] = edge, window - lead_in, 1, 1
    rows["metres"] = (length_m * (vehicles or 1))[edge]
    rows["seconds"] = pace[edge, window] * rows["metres"]
    state = np.select([np.isnan(pace), pace > FREE], [UNOBSERVED, CONGESTED], FLOWING).astype(np.int8)
    source, target = np.array(sorted(turns), np.int32).T.copy()
    links = Links.driven(starts_of(source, edges), target, np.array([turns[turn] for turn in sorted(turns)], float))
    links = links._replace(is_used=np.array([turn not in unused for turn in sorted(turns)]))
    cells = SpeedCells(starts_of(edge, edges), rows, Windows.of(60 * (WINDOWS - lead_in), 60))
    at_crossing = np.isin(np.arange(edges), crossings)
    spells = trace(Evidence(state, cells, links, length_m, np.full(edges, FREE), at_crossing, 0.02, lead_in=lead_in))

    def cause(spell):
        return spells.edge[spell] if spells.ahead[spell] == NO_SPELL else cause(spells.ahead[spell])

    return {edge: cause(spell) for spell, edge in enumerate(spells.edge) if paces[edge] > FREE}


@pytest.mark.parametrize(("between", "length_m", "cause"), [(NO_DATA, 100, 2), (FREE, 10, 2), (FREE, 100, 0)])
def test_a_short_or_unobserved_edge_does_not_break_a_queue(between, length_m, cause):
    assert causes([SLOW, between, SLOW], lengths_m=[100, length_m, 100]) == {0: cause, 2: 2}


@pytest.mark.parametrize(("pace", "cause"), [(STANDSTILL, 1), (SLOW, 0)])
def test_only_a_standstill_spreads_back_over_a_minor_turn(pace, cause):
    assert causes([pace, pace, FREE], {(0, 1): 0.05, (0, 2): 0.95})[0] == cause


@pytest.mark.parametrize(("pace", "crossings", "cause"), [(0.3, [0], 0), (0.3, [], 1), (0.6, [0], 1)])
def test_a_block_holds_up_the_signal_before_it_only_when_it_is_full(pace, crossings, cause):
    assert causes([pace, pace], crossings=crossings)[0] == cause


def test_a_thin_side_street_may_pass_a_standstill_on_but_is_not_its_cause():
    turns = {(0, 1): 0.1, (0, 2): 0.9, (1, 3): 1}
    assert causes([STANDSTILL, 1.5, FREE, FREE], turns, vehicles=[1, 0.1, 1, 1]) == {0: 0, 1: 1}
    assert causes([STANDSTILL, 1.5, FREE, 1.5], turns, vehicles=[1, 0.1, 1, 1])[0] == 3
    assert causes([STANDSTILL, 1.5, FREE, FREE], turns)[0] == 1


def test_a_standstill_is_not_blamed_on_a_road_that_is_merely_slow():
    assert causes([STANDSTILL, SLOW]) == {0: 0, 1: 1}


def test_a_queue_that_began_long_before_the_one_ahead_has_its_own_cause():
    assert causes([SLOW, SLOW], spans=[ALL_HOUR, (20, 60)]) == {0: 0, 1: 1}
    assert causes([SLOW, SLOW], spans=[(20, 60), ALL_HOUR]) == {0: 1, 1: 1}


def test_a_gridlocked_ring_is_blamed_on_the_edge_where_it_began():
    ring = {(edge, (edge + 1) % 4): 1 for edge in range(4)}
    spans = [(8, 60), (4, 60), (0, 60), (12, 60)]
    assert causes([STANDSTILL] * 4, ring, spans=spans) == dict.fromkeys(range(4), 2)


@pytest.mark.parametrize(("pace", "cause"), [(STANDSTILL, 2), (SLOW, 0)])
def test_a_standstill_passes_over_a_road_that_fell_silent(pace, cause):
    assert causes([pace, NO_DATA, pace], spans=[ALL_HOUR, (10, 50), ALL_HOUR])[0] == cause


@pytest.mark.parametrize(
    ("ahead_pace", "ahead_span", "gap_m", "cause"),
    [
        (STANDSTILL, (10, 60), 150, 2),
        (STANDSTILL, (10, 60), 250, 0),
        (STANDSTILL, (20, 60), 150, 0),
        (STANDSTILL, (10, 35), 150, 0),
        (SLOW, (10, 60), 150, 0),
    ],
    ids=["a tail", "too far", "not there before it", "soon gone", "merely slow"],
)
def test_a_standstill_has_its_tail_beyond_a_stretch_that_seems_to_flow(ahead_pace, ahead_span, gap_m, cause):
    spans = [(20, 60), ALL_HOUR, ahead_span]
    assert causes([STANDSTILL, FREE, ahead_pace], lengths_m=[100, gap_m, 100], spans=spans) == {0: cause, 2: 2}


def test_a_standstill_that_is_older_than_the_evidence_may_have_a_tail():
    assert causes([STANDSTILL, FREE, STANDSTILL], lengths_m=[100, 150, 100]) == {0: 2, 2: 2}


def test_a_ring_that_locked_before_the_period_is_blamed_on_the_edge_where_it_began():
    ring = {(edge, (edge + 1) % 4): 1 for edge in range(4)}
    spans = [(8, 60), (4, 60), (2, 60), (12, 60)]
    assert causes([STANDSTILL] * 4, ring, spans=spans, lead_in=15) == dict.fromkeys(range(4), 2)


@pytest.mark.parametrize(("ahead_end", "expected"), [(18, {0: 1, 1: 1}), (15, {0: 0})])
def test_a_queue_keeps_its_cause_if_that_lasts_into_the_period(ahead_end, expected):
    assert causes([STANDSTILL, STANDSTILL], spans=[(2, 28), (0, ahead_end)], lead_in=15) == expected


def test_of_a_ring_that_is_older_than_the_evidence_the_cause_has_free_road_ahead():
    ring = {(edge, (edge + 1) % 4): 1 for edge in range(4)}
    spans = [ALL_HOUR, (0, 50), ALL_HOUR, ALL_HOUR]
    found = causes([STANDSTILL, STANDSTILL, FREE, STANDSTILL], ring, [100, 100, 10, 100], spans)
    assert found == {0: 1, 1: 1, 3: 1}


@pytest.mark.parametrize(("unused", "cause"), [((), 2), ([(0, 1)], 0)])
def test_silence_carries_a_standstill_only_on_a_road_that_its_traffic_uses(unused, cause):
    assert causes([STANDSTILL, NO_DATA, STANDSTILL], lengths_m=[100, 300, 100], unused=unused)[0] == cause


def test_a_feeds_traffic_is_relied_on_to_go_straight_on_or_to_fork():
    places = {"a": (-100, 0), "b": (0, 0), "c": (100, 0), "d": (100, 20), "e": (0, 100), "f": (100, 100)}
    network = network_of(places, ["ab", "ba", "bc", "bd", "be", "ef"])
    links = Links.guessed(network)
    sources = np.repeat(network.edge_id, np.diff(links.start))
    is_used = dict(zip(sources + ">" + network.edge_id[links.target], links.is_used, strict=True))
    assert is_used == {"ab>bc": True, "ab>bd": True, "ab>be": False, "be>ef": True}


def test_a_cause_is_no_tail_of_its_own_queue():
    ring = {(0, 1): 1, (1, 2): 1, (2, 0): 1}
    spans = [(20, 60), ALL_HOUR, (15, 60)]
    assert causes([STANDSTILL, FREE, STANDSTILL], ring, spans=spans) == {0: 0, 2: 0}


def test_a_spell_lasts_while_its_edge_is_slowed_and_ends_in_a_slow_window():
    spells = Spells(np.array([0, 1]), np.array([4, 4]), np.array([7, 5]), np.full(2, NO_SPELL))
    is_slowed = np.array([[1, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0]], bool)
    is_slow_itself = np.array([[1, 0, 0, 1, 1, 1, 1, 0, 1, 0, 0, 1]], bool)
    linger(spells, np.zeros(2, int), is_slowed, is_slow_itself)
    assert (spells.first.tolist(), spells.end.tolist()) == ([3, 4], [9, 5])
