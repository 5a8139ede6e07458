"""Time, headings, silence and the rules of the road decide where distance alone would mislead."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from builders import PLANE, corridor, network_of
from tbi_graph.matching.fixes import Fate, Fixes
from tbi_graph.matching.matcher import match_tracks
from tbi_graph.matching.roads import index_roads
from tbi_graph.network.model import Access


def drive(network, time_s, x, y=0.0, **stated):
    """The ids of the matched edges as one text, the traversals, and the count of each fate."""
    x = np.array(x, float)
    place = network.plane.project(*PLANE.unproject(x, np.broadcast_to(y, x.shape)))
    fixes = Fixes.plain(np.array(time_s, float), *place, np.full(len(x), -1, np.int8))
    fixes = fixes._replace(**{name: np.full(len(x), value, np.int16) for name, value in stated.items()})
    traversals = match_tracks(index_roads(network), fixes, np.array([0, len(x)])).traversals
    return " ".join(network.edge_id[traversals["edge"]]), traversals, Counter(map(Fate, fixes.fate))


def motorway_with_frontage():
    nodes = {"a": (0, 0), "b": (600, 0), "c": (2400, 0), "d": (3000, 0), "p": (800, -26), "q": (2200, -26)}
    network = network_of(nodes, ["ab", "bc", "cd", "bp", "pq", "qc"])
    return replace(network, speed_limit_kmh=np.array([110.0, 110, 110, 60, 50, 60]))


@pytest.mark.parametrize(("speed_mps", "off_m"), [(31, 17), (3, 14)], ids=["too fast for the other", "in a jam"])
def test_a_car_stays_on_the_motorway_though_the_frontage_road_is_nearer(speed_mps, off_m):
    time_s = np.arange(0, 2900 / speed_mps, 15)
    assert drive(motorway_with_frontage(), time_s, 50 + speed_mps * time_s, -off_m)[0] == "ab bc cd"


def test_a_car_on_the_frontage_road_is_matched_to_it():
    time_s = np.arange(0, 240, 15)
    x = 50 + 12 * time_s
    assert (
        drive(motorway_with_frontage(), time_s, x, np.interp(x, [600, 800, 2200, 2400], [0, -26, -26, 0]))[0]
        == "ab bp pq qc cd"
    )


def test_a_route_must_be_drivable_in_the_time():
    lane = corridor(2000, speed_kmh=20.0)
    assert drive(lane, [0, 120], [100, 1900])[0] == "01"
    assert drive(lane, [0, 40], [100, 1900])[0] == ""


@pytest.mark.parametrize(("is_silent", "route"), [(True, "ab bt tc cd"), (False, "ab bc cd")])
def test_silence_from_portal_to_portal_means_the_tunnel(is_silent, route):
    nodes = {"a": (0, 0), "b": (300, 0), "t": (900, 30), "c": (1500, 0), "d": (1800, 0)}
    network = replace(network_of(nodes, ["ab", "bc", "cd", "bt", "tc"]), is_tunnel=np.array([0, 0, 0, 1, 1], bool))
    x = np.arange(20, 1800, 50)
    x = x[(x < 300) | (x > 1500)] if is_silent else x
    assert drive(network, x / 10, x)[0] == route


def block(*banned):
    """A left turn at b, or else a loop round the block to the right."""
    nodes = {"a": (-400, 0), "z": (-100, 0), "b": (0, 0), "c": (70, 0), "d": (70, -70), "e": (0, -70), "n": (0, 500)}
    network = network_of(nodes, ["az", "zb", "bc", "cd", "de", "eb", "bn"])
    paths = [[rest for first, *rest in banned if first == edge_id] for edge_id in network.edge_id]
    return replace(network, banned_paths=np.array([json.dumps(own) if own else "" for own in paths], object))


@pytest.mark.parametrize("ban", [("zb", "bn"), ("az", "zb", "bn")], ids=["by node", "by way"])
def test_a_banned_turn_is_taken_only_if_no_legal_way_fits_the_time(ban):
    assert drive(block(), [0, 70], [-200, 0], [0, 150])[0] == "az zb bn"
    assert drive(block(ban), [0, 70], [-200, 0], [0, 150])[0] == "az zb bc cd de eb bn"
    assert drive(block(ban), [0, 15], [-160, 0], [0, 60])[0] == "az zb bn"


@pytest.mark.parametrize(("access", "route"), [(Access.BUSES, "ab bc cd"), (Access.CLOSED, "ab bp pq qc cd")])
def test_a_closed_road_is_no_short_cut_but_is_matched_if_fixes_lie_on_it(access, route):
    nodes = {"a": (0, 0), "b": (200, 0), "c": (500, 0), "d": (700, 0), "p": (200, 120), "q": (500, 120)}
    network = network_of(nodes, ["ab", "bc", "cd", "bp", "pq", "qc"])
    network = replace(network, access=np.array([0, access, 0, 0, 0, 0], np.int8))
    assert drive(network, [0, 80], [100, 600])[0] == route
    assert drive(network, np.arange(6) * 10, np.arange(100, 700, 100))[0] == "ab bc cd"


def test_a_heading_tells_a_road_from_the_one_that_crosses_it():
    network = network_of({"a": (0, 0), "b": (500, 0), "c": (900, 0), "n": (500, 400)}, ["ab", "bc", "bn"])
    track = ([0, 30, 60], [100, 300, 530], [0, 0, 40])
    assert drive(network, *track)[0] == "ab bn"
    assert drive(network, *track, heading=90)[0] == "ab bc"
    assert drive(network, *track, heading=270)[0] == "ab bn"  # against all its movement, so not believed


def test_a_fix_with_a_large_stated_error_makes_no_detour():
    network = network_of(
        {"a": (0, 0), "b": (300, 0), "p": (400, 45), "c": (500, 0), "d": (800, 0)}, ["ab", "bc", "cd", "bp", "pc"]
    )
    track = ([0, 30, 60], [100, 400, 700], [0, 40, 0])
    assert drive(network, *track)[0] == "ab bp pc cd"
    assert drive(network, *track, error_m=60)[0] == "ab bc cd"


@pytest.mark.parametrize(("resumes_m", "frozen"), [(700, 4), (260, 0)], ids=["drove on", "stood"])
def test_a_frozen_position_is_no_standing_vehicle(resumes_m, frozen):
    x = [10, 100, *[200] * 5, resumes_m, resumes_m + 100]
    _, traversals, fates = drive(corridor(300, 300, 300), np.arange(9) * 10, x)
    assert fates[Fate.FROZEN] == frozen
    assert traversals["leave_s"][0] == pytest.approx(30 if frozen else 74, abs=2)


def test_a_stand_is_kept_though_the_tracker_holds_its_position_as_it_moves_off():
    x = [*range(100, 290, 10), *[290] * 60, *range(350, 500, 10)]
    _, traversals, fates = drive(corridor(300, 300), np.arange(len(x)), x)
    assert not fates[Fate.FROZEN]
    assert traversals["leave_s"][0] > 75


def test_a_position_that_is_polled_more_often_than_it_is_updated_makes_no_queue():
    time_s = np.arange(0, 90, 2)
    _, traversals, _ = drive(corridor(500, 500), time_s, 10 + 15 * (time_s // 30 * 30))
    assert traversals["leave_s"][-1] == 60


@pytest.mark.parametrize("interval_s", [1, 10])
def test_a_track_that_drifts_off_its_road_stays_one_trip(interval_s):
    nodes = {"a": (0, 0), "b": (400, 0), "c": (1000, 0), "p": (400, 40), "q": (650, 40)}
    time_s = np.arange(0, 190, interval_s)
    x = 20 + 5 * time_s
    route, traversals, fates = drive(
        network_of(nodes, ["ab", "bc", "bp", "pq"]), time_s, x, np.interp(x, [300, 400, 650, 750], [0, 30, 30, 0])
    )
    assert route == "ab bc"
    assert len(set(traversals["first_fix"])) == 1
    assert fates == {Fate.MATCHED: len(x)}


def test_dense_fixes_still_time_the_route():
    time_s = np.arange(41)
    _, traversals, _ = drive(corridor(100, 100), time_s, np.interp(time_s, [0, 13, 17, 40], [10, 60, 140, 190]))
    assert traversals["leave_s"][0] == pytest.approx(15, abs=0.1)
