"""From a feed's rows to its readings."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import corridor
from tbi_graph.traffic.feeds.binning import Reported, VolumeHeadings, bin_day
from tbi_graph.traffic.feeds.readings import FASTEST_KMH, is_too_fast, sort_into_groups
from tbi_graph.traffic.feeds.revisions import Stamps

ROAD = corridor(*[500] * 40, speed_kmh=100)
COLUMNS = {
    "edge": (0, np.int32),
    "clock_s": (0, np.int32),
    "is_end": (0, np.int8),
    "stated_s": (0, np.int32),
    "source": (0, np.int32),
    "lane": (0, np.int32),
    "vehicle_class": (0, np.int32),
    "speed": (50, np.float32),
    "reference": (np.nan, np.float32),
    "volume": (np.nan, np.float32),
    "is_hourly": (0, np.int8),
}


def rows(clock_s, **columns):
    return pd.DataFrame({name: usual for name, (usual, _) in COLUMNS.items()} | {"clock_s": clock_s, **columns})


def binned(*parts, heading=""):
    table = pd.concat(parts).sort_values(["edge", "clock_s"], kind="stable")
    arrays = [table[name].to_numpy(kind).copy() for name, (_, kind) in COLUMNS.items()]
    return bin_day(Reported(Stamps(*arrays[:7]), *arrays[7:]), ROAD, VolumeHeadings([heading] * 3, ()))


def every(minutes, first_h=6, last_h=10):
    return np.arange(3600 * first_h, 3600 * last_h, 60 * minutes)


@pytest.mark.parametrize(
    ("clock_s", "interval_s"),
    [
        ([0, 300, 600, 1800, 3000, 4200], 300),
        ([3, 304, 598, 901], 300),
        ([0, 2700, 9000], 900),
        ([0, 7200, 14400], 3600),
        ([0, 30, 60, 90], 60),
        ([600], 300),
        (every(6), 360),
    ],
)
def test_the_interval_is_the_shortest_frequent_gap(clock_s, interval_s):
    assert set(binned(rows(clock_s)).readings.duration_s) == {interval_s}


@pytest.mark.parametrize("off_s", [1, 2, 20, 60])
@pytest.mark.parametrize("seed", range(5))
def test_stamps_a_little_off_find_their_marks(off_s, seed):
    marks = every(5)
    stamps = marks + off_s * np.random.default_rng(seed).integers(-1, 2, len(marks))
    readings = binned(rows(stamps)).readings
    assert (readings.start_s.tolist(), set(readings.duration_s)) == (marks.tolist(), {300})


@pytest.mark.parametrize(("after_s", "is_end"), [(840, 0), (899, 1), (839, 1), (420, 0), (-2, 0)])
def test_stamps_anywhere_in_their_interval_keep_to_it(after_s, is_end):
    assert binned(rows(every(15) + after_s, is_end=is_end)).readings.start_s.tolist() == every(15).tolist()


def test_each_edge_has_its_own_interval_even_with_half_its_rows_missing():
    rng = np.random.default_rng(0)
    minutes = rng.choice([1, 5, 15], len(ROAD))
    whole = [every(own, 0, 24) for own in minutes]
    readings = binned(*(rows(own[rng.random(len(own)) < 0.5], edge=edge) for edge, own in enumerate(whole))).readings
    assert (readings.duration_s == 60 * minutes[readings.edge]).all()


def test_a_few_equal_gaps_show_an_interval_only_where_no_rows_are_missing():
    few = rows(every(15)[:3], edge=1)
    assert set(binned(rows(every(5)), few).readings.duration_s) == {300, 900}
    assert set(binned(rows(np.delete(every(5), slice(0, None, 3))), few).readings.duration_s) == {300}


@pytest.mark.parametrize(("first", "then"), [(5, 15), (15, 5), (60, 1)])
def test_an_interval_may_change_during_the_day(first, then):
    readings = binned(rows(every(first, 0, 12)), rows(every(then, 12, 24))).readings
    assert (readings.duration_s == 60 * np.where(readings.start_s < 43_200, first, then)).all()


def test_a_stamp_that_ends_its_interval_goes_by_the_gap_before_it():
    day = binned(rows(every(15, 0, 12) + 899, is_end=1), rows(every(5, 12, 24) + 299, is_end=1))
    assert day.readings.start_s.tolist() == [*every(15, 0, 12), *every(5, 12, 24)]


def test_a_stated_duration_is_obeyed():
    assert binned(rows(every(60), stated_s=900, volume=100)).readings.volume_vph.tolist() == [400] * 4
    assert binned(rows([7 * 3600], stated_s=3 * 3600)).readings.start_s.tolist() == [7 * 3600]


def test_rows_under_a_minute_are_merged_so_that_their_delay_is_kept():
    day = binned(rows([0, 30, 60, 90], speed=[30, 60, 80, np.nan], volume=[10, 10, 5, 5]))
    assert [column.tolist() for column in day.readings] == [[0, 0], [0, 60], [60, 60], [40, 80], [1200, 600]]
    assert day.fates == {"merged": 1, "volume_only": 1}


def test_a_later_source_revises_an_earlier_one():
    day = binned(rows(every(5)), rows(every(5)[:3], source=1, speed=[50, 20, 20]))
    assert day.readings.speed_kmh[:4].tolist() == [50, 20, 20, 50]
    assert day.fates == {"repeated": 1, "revised": 2}


@pytest.mark.parametrize(("earlier", "later"), [(5, 15), (15, 5), (60, 15)])
def test_a_source_at_another_interval_takes_the_place_of_the_earlier(earlier, later):
    old = rows(every(earlier, 0, 12), speed=90, volume=20 * earlier)
    readings = binned(old, rows(every(later), source=1, speed=20, volume=20 * later)).readings
    assert readings.duration_s[readings.speed_kmh == 20].sum() == 4 * 3600
    assert (readings.duration_s.sum(), set(readings.volume_vph)) == (12 * 3600, {1200})


def test_the_rest_of_a_long_row_outlives_a_correction_to_a_part_of_it():
    old = [rows(every(60, 0, 12), edge=edge, speed=90, volume=1200) for edge in (0, 1)]
    new = [rows(every(5, 7, 8) + 1800, edge=edge, source=1, speed=20, volume=100) for edge in (0, 1)]
    readings = binned(*old, *new).readings
    assert (readings.duration_s.sum(), set(readings.volume_vph)) == (2 * 12 * 3600, {1200})
    assert readings.duration_s[readings.speed_kmh == 20].sum() == 2 * 3600


def test_rows_that_are_sent_again_keep_their_interval():
    assert binned(rows(every(5), volume=100), rows(every(15), source=1, volume=100)).fates == {"repeated": 16}


def test_lanes_may_have_different_intervals():
    readings = binned(rows(every(5), lane=1, volume=50), rows(every(15), lane=2, volume=150, source=1)).readings
    assert (readings.duration_s.sum(), set(readings.volume_vph)) == (4 * 3600, {1200})


def test_one_hour_of_shorter_rows_is_not_merged():
    readings = binned(rows(every(60, 0, 7)), rows(every(15, 7, 8)), rows(every(60, 8, 24))).readings
    assert readings.duration_s[6:12].tolist() == [3600, 900, 900, 900, 900, 3600]


def test_every_other_row_in_a_second_source_is_no_other_interval():
    readings = binned(rows(every(5)[1::2]), rows(every(5)[::2], source=1)).readings
    assert (readings.start_s.tolist(), set(readings.duration_s)) == (every(5).tolist(), {300})


def test_lanes_add_up_unless_one_is_missing_or_there_is_a_total():
    slow, fast = (
        rows([0, 300, 600], lane=1, speed=30, volume=50),
        rows([0, 600], lane=2, speed=90, volume=150, source=1),
    )
    day = binned(slow, fast, rows([600], speed=70, volume=100))
    assert day.readings.speed_kmh.tolist() == [60, 30, 70]
    assert day.readings.volume_vph == pytest.approx([2400, np.nan, 1200], nan_ok=True)
    assert day.fates == {"merged": 1, "in_total": 1, "in_earlier_total": 1}


@pytest.mark.parametrize(
    ("volume", "is_rate"),
    [(2400, True), (200, False), (12 * np.arange(48), True), (np.arange(48), False), (60 * np.arange(48) % 900, False)],
)
def test_volumes_that_cannot_be_counts_look_like_rates(volume, is_rate):
    assert binned(rows(every(5), volume=volume), heading="flow").like_rates == ["flow"] * is_rate


def test_one_wild_detector_does_not_make_rates_of_all():
    day = binned(*(rows(every(5), edge=edge, volume=200 if edge else 2400) for edge in range(3)), heading="flow")
    assert (day.like_rates, day.overfull) == ([], 48)


def test_hours_with_no_vehicle_are_an_outage():
    volume = np.where(every(5) < 9 * 3600, 0, 100)
    day = binned(rows(every(5), volume=volume), rows(every(5), edge=1, volume=volume, speed=np.arange(48) + 20))
    assert day.fates == {"outage": 36}
    assert np.isnan(day.readings.volume_vph[day.readings.edge == 1]).sum() == 36


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 9)), min_size=1))
def test_the_order_is_that_of_a_plain_sort(pairs):
    group, within = pd.DataFrame(pairs).to_numpy(np.int32).T.copy()
    assert [pairs[row] for row in sort_into_groups(group, within, 4)[0]] == sorted(pairs)


def test_a_brief_travel_time_is_allowed_its_rounding():
    assert is_too_fast(np.full(3, 1.2 * FASTEST_KMH), np.array([3, 60, 0])).tolist() == [False, True, True]
