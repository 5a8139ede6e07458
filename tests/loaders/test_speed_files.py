"""Tables of segment speeds, in every layout."""

import datetime
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from builders import corridor
from feeds import MPH, read
from tbi_graph import InputError
from tbi_loaders.notes import collecting

ROAD = corridor(1000, 500, speed_kmh=np.nan)
LIMITED = corridor(1000, 500, speed_kmh=80)
STATIONS = replace(ROAD, edge_id=np.array(["1201", "1202"], object))
AT = "2026-03-02 08:00"


def written(tmp_path, text, name="speeds.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        (f"edge_id,timestamp,speed_kmh\n01,{AT},72", 72),
        (f"Link;Time;Speed (mph)\n01;{AT};45,5", 45.5 * MPH),
        (f"segment,time,speed (m/s)\n01,{AT},20", 72),
        (f"segment,time,travel_time_seconds\n01,{AT},50", 72),
        ("segment,date,hour,travel_time_minutes\n01,2026-03-02,8,2", 30),
        (f"tmc_code,measurement_tstamp,speed,average_speed,travel_time_seconds\n01,{AT}:00,30,60,1", 30 * MPH),
        (f"tmc_code,measurement_tstamp,average_speed,travel_time_seconds\n01,{AT}:00,60,100", 36),
        (f"xd_id,measurement_tstamp,speed,historical_average_speed,confidence_score\n01,{AT}:00,30,60,30", 30 * MPH),
        (
            "osm_way_id,osm_start_node_id,osm_end_node_id,utc_timestamp,speed_mph_mean\n7,0,1,2026-03-02T08:00:00.000Z,30",
            30 * MPH,
        ),
        (f"A title\n\ntime,01\n{AT},72", 72),
        (f",01,unknown\n{AT},72,", 72),
        (f"segment,{AT},2026-03-02 08:05\n01,72,", 72),
    ],
)
def test_each_layout_gives_the_same_reading(tmp_path, text, kmh):
    rows, _ = read(written(tmp_path, text), ROAD)
    assert rows[["edge_id", "time"]].to_numpy().tolist() == [["01", AT]]
    assert rows["speed_kmh"][0] == pytest.approx(kmh)


def test_columns_names_the_roles_of_a_file_with_no_header(tmp_path):
    path = written(tmp_path, f"100,{AT},01\n")
    assert read(path, ROAD, columns="travel_time,time,segment")[0]["speed_kmh"].tolist() == [36]
    with pytest.raises(InputError, match="--columns segment,time,speed"):
        read(path, ROAD)


def test_a_station_file_of_pems_needs_no_header(tmp_path):
    row = "03/02/2026 08:00:00,{},12,405,N,{},0.4,40,{},300,0.1,50,10,75\n"
    text = (
        row.format(1201, "ML", 100) + row.format(1202, "ML", 0) + row.format(1202, "ML", 20) + row.format(9, "OR", 100)
    )
    rows, dropped = read(written(tmp_path, text), STATIONS)
    assert rows[["edge_id", "time", "volume"]].to_numpy().tolist() == [["1201", AT, 300]]
    assert rows["speed_kmh"][0] == pytest.approx(50 * MPH)
    assert dropped == {"imputed": 1, "mostly_imputed": 1, "not_mainline": 1}


def test_one_stations_export_goes_by_the_name_of_its_file(tmp_path):
    text = "5 Minutes,Speed (mph),# Lane Points,% Observed\n03/02/2026 08:00,50,4,100\n"
    assert read(written(tmp_path, text, "vds_1202.csv"), STATIONS)[0]["edge_id"].tolist() == ["1202"]
    with pytest.raises(InputError, match="which station"):
        read(written(tmp_path, text), STATIONS)


def test_a_workbook_may_keep_its_date_on_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Postmile (Abs)", "VDS", "AggSpeed", "% Observed"])
    book.active.append([datetime.time(8), 1.5, 1201, 50, 100])
    book.save(tmp_path / "undated.xlsx")
    book.create_sheet().append([None, "Start Date", "03/02/2026 00:00"])
    book.save(tmp_path / "dated.xlsx")
    assert read(tmp_path / "dated.xlsx", STATIONS)[0]["time"].tolist() == [AT]
    with pytest.raises(InputError, match="no date"):
        read(tmp_path / "undated.xlsx", STATIONS)


@pytest.mark.parametrize(
    ("heading", "time", "utc"),
    [
        ("measurement_tstamp", "2026-03-02T08:00:00Z", "15:00"),
        ("timestamp", "2026-03-02T08:00:00Z", "08:00"),
        ("timestamp", AT, "15:00"),
        ("utc_timestamp", AT, "08:00"),
        ("Time (UTC+01:00)", AT, "07:00"),
    ],
)
def test_whose_clock_a_time_is_on(tmp_path, heading, time, utc):
    rows, _ = read(written(tmp_path, f"tmc_code,{heading},speed\n01,{time},50"), ROAD, "America/Denver")
    assert rows["time"].tolist() == [f"2026-03-02 {utc}"]


def test_every_dropped_row_is_counted(tmp_path):
    faults = {
        "imputed": f"01,{AT},50,20",
        "unknown_segment": f"99,{AT},50,30",
        "no_time": "01,soon,50,30",
        "clock_change": "01,2026-03-08 02:30,50,30",
        "no_speed": f"01,{AT},,30",
        "zero_speed": f"01,{AT},0,30",
        "impossible_speed": f"01,{AT},180,30",
        "device_code": f"01,{AT},255,30",
        "malformed_row": "01",
    }
    text = "\n".join(["tmc_code,measurement_tstamp,speed,confidence_score", f"01,{AT},50,28", *faults.values()])
    rows, dropped = read(written(tmp_path, text), ROAD, "America/Denver")
    assert len(rows) == 1
    assert dropped == dict.fromkeys(faults, 1)


def test_npmrds_is_read_for_all_vehicles_and_not_three_times(tmp_path):
    sources = {"Trucks": 40, "Trucks and passenger vehicles": 50, "Passenger vehicles": 60}
    lines = [f"NPMRDS ({name}),01,{AT}:00,{mph}" for name, mph in sources.items()]
    rows, dropped = read(written(tmp_path, "\n".join(["datasource,tmc_code,measurement_tstamp,speed", *lines])), ROAD)
    assert rows["speed_kmh"].tolist() == pytest.approx([50 * MPH])
    assert dropped == {"other_datasource": 2}


def test_a_unit_that_the_limits_contradict_is_refused_until_it_is_given(tmp_path):
    path = written(
        tmp_path, "edge_id,time,speed\n" + "".join(f"01,2026-03-02 08:{minute:02},50\n" for minute in range(30))
    )
    with pytest.raises(InputError, match=r"62% of the limit.*--unit"):
        read(path, LIMITED)
    assert read(path, LIMITED, unit="mph")[0]["speed_kmh"][0] == pytest.approx(50 * MPH)


def test_minutes_that_pass_for_seconds_are_refused(tmp_path):
    text = "edge_id,time,travel_time\n" + "".join(f"01,2026-03-02 08:{minute:02},1\n" for minute in range(30))
    with pytest.raises(InputError, match=r"3,600 km/h.*--unit s\|min"):
        read(written(tmp_path, text), ROAD)


@pytest.mark.parametrize(
    ("text", "advice"),
    [(f"id,time,lat,lon\na,{AT},50,10", "tbi load gps"), (f"edge_id,time,volume\n01,{AT},9", "tbi load counts")],
)
def test_another_kind_of_table_is_sent_to_its_own_command(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice):
        read(written(tmp_path, text), ROAD)


def test_a_wide_table_may_have_the_day_first(tmp_path):
    headings = [f"{day:02}/03/2026 08:00" for day in range(1, 21)]
    rows, _ = read(written(tmp_path, f"segment,{','.join(headings)}\n01{',50' * 20}"), ROAD)
    assert rows["time"].tolist() == [f"2026-03-{day:02} 08:00" for day in range(1, 21)]


def test_a_volume_may_have_a_mark_between_its_thousands(tmp_path):
    text = f'segment,time,speed_kmh,vph\n01,{AT},50,"1,850"\n12,{AT},50,950'
    assert read(written(tmp_path, text), ROAD)[0]["volume"].tolist() == [1850, 950]


def workbook(tmp_path, *sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"part {number}")
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "speeds.xlsx")
    return tmp_path / "speeds.xlsx"


NIGHT = [datetime.datetime.fromisoformat(f"2026-03-02 0{hour}:00") for hour in range(2)]


@pytest.mark.parametrize(
    "rows",
    [[["segment", "time", "speed_kmh"], *(["01", time, 50] for time in NIGHT)], [["segment", *NIGHT], ["01", 50, 50]]],
)
def test_a_workbooks_midnight_is_a_time(tmp_path, rows):
    assert read(workbook(tmp_path, rows), ROAD)[0]["time"].tolist() == ["2026-03-02 00:00", "2026-03-02 01:00"]


def test_a_sheet_that_may_continue_the_table_is_named(tmp_path):
    path = workbook(tmp_path, [["segment", "time", "speed_kmh"], ["01", AT, 50]], [["12", AT, 50]], [["A remark"]])
    with collecting() as notes:
        read(path, ROAD)
    assert ["'part 1'" in text for text in notes if "has no header" in text] == [True]


@pytest.mark.parametrize(
    "text",
    [
        "segment,date,hour,minute,speed_kmh\n01,2026-03-02,8,5,50\n01,2026-03-02,8,30,50",
        "date,hour,minute,01\n2026-03-02,8,5,50\n2026-03-02,8,30,50",
        "segment,time,minute,speed_kmh\n01,2026-03-02 08:05,5,50\n01,2026-03-02 08:30,30,50",
    ],
)
def test_minutes_may_have_a_column_of_their_own(tmp_path, text):
    rows, dropped = read(written(tmp_path, text), ROAD)
    assert (rows["time"].tolist(), dropped) == (["2026-03-02 08:05", "2026-03-02 08:30"], {})


def test_a_column_of_zones_is_named_as_unused(tmp_path):
    with collecting() as notes:
        read(written(tmp_path, f"segment,time,speed_kmh,timezone\n01,{AT},50,UTC"), ROAD)
    assert any("'timezone' is not used" in text for text in notes)
