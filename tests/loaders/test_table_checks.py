"""A table of speeds or counts is checked as a whole: its layout, clock, parts, codes and unknown columns."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from builders import corridor
from feeds import MPH, read
from tbi_graph import InputError
from tbi_graph.traffic.counts.volumes import TYPICAL_HOUR
from tbi_loaders.counts import read_count_list
from tbi_loaders.notes import collecting
from tbi_loaders.options import ReadOptions
from tbi_loaders.roads.formats import read_network

ROAD = corridor(1000, 500, speed_kmh=80)
DAY = "2026-03-03"
QUARTERS = pd.date_range(f"{DAY} 07:00", periods=8, freq="15min")


def saved(tmp_path, table):
    path = tmp_path / "table.csv"
    path.write_text(table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False))
    return path


def counted(tmp_path, table, network=ROAD, **options):
    """The vehicles an hour by edge and hour, and the warnings."""
    with collecting() as notes:
        counts = read_count_list(saved(tmp_path, table), ReadOptions(**options), network, "UTC").counts
    found = dict(
        zip(zip(network.edge_id[counts.edge], counts.hour.tolist(), strict=True), counts.vehicles, strict=True)
    )
    return found, warnings(notes)


def speeds(tmp_path, table, network=ROAD, **options):
    with collecting() as notes:
        rows, dropped = read(saved(tmp_path, table), network, **options)
    return rows, dropped, warnings(notes)


def warnings(notes):
    return " ".join(text for text, level in notes.items() if level >= logging.WARNING)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("TimePeriod", range(96)),
        ("period", range(1, 97)),
        ("interval", range(96)),
        ("time", range(0, 86_400, 900)),
        ("seconds", range(0, 86_400, 900)),
        ("time", range(900, 86_401, 900)),
        ("time", range(0, 1440, 15)),
        ("time", [100 * (at // 4) + 15 * (at % 4) for at in range(96)]),
        ("time", [10_000 * (at // 4) + 1500 * (at % 4) for at in range(96)]),
        ("time", [f"{at // 4}:{15 * (at % 4):02}" for at in range(1, 97)]),
        ("time", [f"{at // 4}:{15 * (at % 4) + 14}:59" for at in range(96)]),
        ("time", [f"{at // 4}:{15 * (at % 4):02}-{(at + 1) // 4}:{15 * ((at + 1) % 4):02}" for at in range(96)]),
        ("End time", [f"{at // 4}:{15 * (at % 4):02}" for at in range(1, 97)]),
    ],
)
def test_any_way_of_telling_the_time_of_day(tmp_path, heading, values):
    table = {"edge": "01", "date": f"{DAY} 00:00:00", heading: values, "count": 10 * (np.arange(96) // 4 + 1)}
    assert counted(tmp_path, table) == ({("01", hour): 40 * (hour + 1) for hour in range(24)}, "")


@pytest.mark.parametrize(("heading", "first"), [("hour", 0), ("hour", 1), ("Hour ending", 1)])
def test_hours_may_count_from_one(tmp_path, heading, first):
    table = {"edge": "01", "date": DAY, heading: np.arange(24) + first, "count": np.arange(24) + 1}
    assert counted(tmp_path, table)[0] == {("01", hour): hour + 1 for hour in range(24)}


def test_periods_that_do_not_span_a_day_are_in_doubt_until_their_length_is_given(tmp_path):
    table = {"segment": "01", "date": DAY, "TimePeriod": [28, 29, 30], "speed_kmh": 70}
    rows, _, said = speeds(tmp_path, table)
    assert (rows["time"][0], "--minutes" in said) == (f"{DAY} 07:00", True)
    rows, _, said = speeds(tmp_path, table, minutes=30)
    assert (rows["time"][0], said) == (f"{DAY} 14:00", "")


@pytest.mark.parametrize(
    "column",
    [
        {"interval": "15 min"},
        {"interval": 900},
        {"Duration (min)": 15},
        {"end_time": QUARTERS[4::3] + pd.Timedelta("15min")},
    ],
)
def test_a_column_may_say_how_long_a_row_lasts(tmp_path, column):
    assert counted(tmp_path, {"edge": "01", "time": QUARTERS[4::3], "count": 100} | column)[0] == {("01", 8): 400}


@pytest.mark.parametrize(
    "headings",
    [
        [f"{hour}:00" for hour in range(24)],
        [f"H{hour:02}" for hour in range(1, 25)],
        [f"{(hour - 1) % 12 + 1}:00-{hour % 12 + 1}:00{'AP'[(hour + 1) % 24 // 12]}M" for hour in range(24)],
    ],
)
def test_counts_may_have_a_column_for_each_time_of_day(tmp_path, headings):
    text = (
        f"Site No,Place,Taken on,{','.join(headings)},Total\n01,Mill Road,{DAY},{','.join(map(str, range(1, 25)))},300"
    )
    found, _ = counted(tmp_path, text, columns="edge=Site No,date=Taken on")
    assert found == {("01", hour): hour + 1 for hour in range(24)}


@pytest.mark.parametrize("delimiter", [", ", ";"])
def test_a_header_is_not_split_at_the_spaces_in_its_names(tmp_path, delimiter):
    lines = [
        ["Road link", "Local Date", "Clock time", "Speed Value"],
        *[["01", DAY, f"07:{at}0", "70"] for at in range(3)],
    ]
    text = "\n".join(map(delimiter.join, lines))
    rows, *_ = speeds(tmp_path, text, columns="segment=Road link,time=Clock time,speed=Speed Value", unit="kmh")
    assert len(rows) == 3


@pytest.mark.parametrize(
    "classes",
    [
        {"Cars": 270, "Trucks": 30, "Bicycles": 80, "Pedestrians": 120},
        {"Cars": 260, "Motorcycles": 10, "HGV": 30, "Pedal cycles": 5},
        {"Cars": 270, "Trucks": 30, "Total": 300},
        {"Pkw": 270, "Lkw": 30, "Gesamt": 300},
        {"Trucks": 30, "All vehicles": 300},
        {"Cars": 270, "Trucks": 30, "Bikes": 80, "Total": 380},
    ],
)
def test_motor_vehicles_are_added_once(tmp_path, classes):
    rows = [("01", time, name, count) for time in QUARTERS[:4] for name, count in classes.items()]
    assert counted(tmp_path, pd.DataFrame(rows, columns=["edge", "time", "class", "volume"])) == ({("01", 7): 1200}, "")


def test_a_column_is_not_taken_for_a_time_by_its_name_alone(tmp_path):
    assert counted(tmp_path, {"edge": ["01"], "period": "AM peak", "vph": 700})[0] == {("01", TYPICAL_HOUR): 700}
    table = {"edge": "01", "date": DAY, "hour": [7, 8], "end": 12, "count": 700}
    assert counted(tmp_path, table)[0] == {("01", 7): 700, ("01", 8): 700}


def test_an_unfinished_day_that_may_count_its_hours_from_one_is_in_doubt(tmp_path):
    table = {"edge": "01", "date": DAY, "hour": [1, 2, 3], "count": 10}
    assert "time=,end=NAME" in counted(tmp_path, table)[1]
    assert counted(tmp_path, table, columns="time=,end=hour") == ({("01", hour): 10 for hour in range(3)}, "")


def test_a_count_of_several_hours_is_known_by_its_range_or_else_is_in_doubt(tmp_path):
    assert counted(tmp_path, {"edge": ["01"], "time": "07:00-09:00", "count": 3600}) == ({("01", 7): 1800}, "")
    table = {"edge": "01", "time": pd.date_range(DAY, periods=8, freq="3h"), "count": 3600}
    assert "3 hours apart" in counted(tmp_path, table)[1]
    assert set(counted(tmp_path, table, minutes=180)[0].values()) == {1200}


def test_a_heading_may_state_the_unit_of_its_volumes(tmp_path):
    assert counted(tmp_path, {"edge": "01", "time": QUARTERS[:4], "flow (veh/min)": 30}) == ({("01", 7): 1800}, "")
    assert "for one lane" in counted(tmp_path, {"edge": "01", "time": QUARTERS, "flow (veh/h/ln)": 600})[1]
    assert "'count' is not used" in speeds(tmp_path, {"edge": "01", "time": QUARTERS, "kmh": 70, "count": 9})[2]


@pytest.mark.parametrize("lanes", [{0: 300, 1: 200, 2: 100}, {0: 150, 1: 150, 2: 0}, {1: 150, 2: 75, 3: 75}])
def test_lane_0_is_a_total_if_it_is_the_sum_of_the_others(tmp_path, lanes):
    table = {"edge": "01", "hour": 7, "lane": list(lanes), "count": list(lanes.values())}
    assert counted(tmp_path, table)[0] == {("01", 7): 300}


def test_one_lanes_outage_is_not_averaged_in(tmp_path):
    times = pd.date_range(DAY, periods=48, freq="h")
    table = {"edge": "01", "time": times.repeat(2), "lane": [1, 2] * 48, "count": [300, 200] * 24 + [300, 0] * 24}
    assert set(counted(tmp_path, table)[0].values()) == {500}


def test_a_flow_that_no_road_can_carry_is_a_rate(tmp_path):
    times = pd.date_range(f"{DAY} 07:00", periods=12, freq="5min")
    found, said = counted(tmp_path, {"edge": "01", "time": times, "flow": 2400})
    assert (found, "'flow' are read as vehicles an hour" in said) == ({("01", 7): 2400}, True)
    found, said = counted(tmp_path, {"edge": "01", "time": times, "count": 2400})
    assert (found, "more vehicles an hour than their road can carry" in said) == ({("01", 7): 28_800}, True)


def test_a_counters_outage_is_not_averaged_in(tmp_path):
    times = pd.date_range(DAY, periods=72, freq="h")
    found, said = counted(tmp_path, {"edge": "01", "time": times, "count": [500] * 24 + [0] * 24 + [500] * 23 + [9999]})
    assert set(found.values()) == {500}
    assert "24 outage, 1 device code" in said


def test_a_tmc_lists_aadt_is_for_both_directions_of_a_two_way_facility(tmp_path):
    found, _ = counted(tmp_path, {"tmc": ["01", "12"], "faciltype": [2, 1], "aadt": 80_000})
    assert list(found.values()) == [40_000, 80_000]


def test_a_direction_chooses_the_edge_of_a_two_way_road(tmp_path):
    line = shapely.LineString([(5, 52), (5, 52.01)])
    network = read_network(pd.DataFrame({"id": ["a"], "oneway": "no", "geometry": [line]}))
    table = {"edge": "a", "hour": 8, "direction": ["Southbound", "NB"], "count": [900, 300]}
    assert counted(tmp_path, table, network) == ({("a", 8): 300, ("a:r", 8): 900}, "")


@pytest.mark.parametrize("name", ["Richtung", "direction"])
def test_the_column_that_tells_rows_of_one_instant_apart_is_named(tmp_path, name):
    table = {"segment": "01", "time": QUARTERS.repeat(2), "occupancy": range(16), name: [1, 2] * 8, "speed_kmh": 70}
    assert f"The column {name!r} tells them apart" in speeds(tmp_path, table)[2]


def test_daily_speeds_are_refused(tmp_path):
    with pytest.raises(InputError, match="all its times are at midnight"):
        speeds(tmp_path, {"segment": "01", "time": pd.date_range(DAY, periods=3).strftime("%F %T"), "speed_kmh": 70})


def test_a_daily_file_of_pems_is_refused_by_name(tmp_path):
    text = "03/02/2026 00:00:00,7,3,80,E,ML,.4,9000,100,64000,1,2,3,4,5,6\n"
    with pytest.raises(InputError, match="Station Day"):
        speeds(tmp_path, text, replace(ROAD, edge_id=np.array(["7", "8"], object)))


@pytest.mark.parametrize("code", [127, 199, 255, 9999])
def test_codes_are_dropped_before_the_unit_is_judged(tmp_path, code):
    times = pd.date_range(DAY, periods=60, freq="5min")
    rows, dropped, said = speeds(tmp_path, {"segment": "01", "time": times, "speed": [*range(45, 85), *[code] * 20]})
    assert (rows["speed_kmh"].max(), dropped, said) == (84, {"device_code": 20}, "")


def test_a_speed_that_could_be_a_code_is_kept_among_others_like_it(tmp_path):
    times = pd.date_range(DAY, periods=42, freq="5min")
    assert not speeds(tmp_path, {"segment": "01", "time": times, "speed": [*range(60, 100), 99, 99]})[1]


def test_rows_that_a_device_marks_as_faulty_are_dropped(tmp_path):
    table = {"segment": "01", "time": QUARTERS[:2], "speed_kmh": 70}
    assert speeds(tmp_path, table | {"status": ["OK", "Offline"]})[1] == {"device_fault": 1}
    assert "'status' has values such as '0', '3'" in speeds(tmp_path, table | {"status": [0, 3]})[2]


def test_inrix_rows_with_no_live_data_are_left_out(tmp_path):
    table = {"Date Time": QUARTERS[:2], "Segment ID": "01", "Speed(miles/hour)": 40, "Ref Speed(miles/hour)": 50}
    rows, dropped, _ = speeds(tmp_path, table | {"Pct Score30": [100, 0], "Pct Score10": [0, 100]})
    assert (rows["reference_kmh"].tolist(), dropped) == (pytest.approx([50 * MPH]), {"imputed": 1})


@pytest.mark.parametrize(("speed", "kmh", "is_in_doubt"), [(44, 44 * MPH, False), (75, 75, True)])
def test_bare_speeds_are_in_mph_where_roads_are_signed_so(tmp_path, speed, kmh, is_in_doubt):
    line = shapely.LineString([(-95.4, 29.7), (-95.39, 29.7)])
    network = read_network(pd.DataFrame({"id": ["a"], "oneway": "yes", "maxspeed": "45 mph", "geometry": [line]}))
    times = pd.date_range(DAY, periods=30, freq="5min")
    rows, _, said = speeds(tmp_path, {"segment": "a", "time": times, "speed": speed}, network)
    assert (rows["speed_kmh"][0], "signed in mph" in said) == (pytest.approx(kmh), is_in_doubt)
