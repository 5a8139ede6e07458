"""What telematics systems export is read as it was meant, or with a warning that names the doubt."""

import io
import json
import logging

import pandas as pd
import pytest

import samples
from builders import corridor, read_gps
from tbi_graph import InputError
from tbi_loaders.files.inputs import files_in
from tbi_loaders.notes import collecting
from tbi_loaders.options import ReadOptions
from tbi_loaders.preview import preview_traffic
from tbi_loaders.streams import read_lines

EIGHT_MS = 1_772_438_400_000
TIMES = [f"2026-03-02T08:00:{step}0Z" for step in range(3)]
LONS = [10.0, 10.001, 10.002]
PLAIN = {"vehicle": "a", "time": TIMES, "lon": LONS, "lat": 50.0}


def read(tmp_path, content, **options):
    """The fixes, the dropped rows, and the warnings as one text."""
    if isinstance(content, dict):
        content = pd.DataFrame({name: own for name, own in content.items() if own is not None}).to_csv(index=False)
    (tmp_path / "a.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    with collecting() as notes:
        fixes, dropped = read_gps(tmp_path / "a.dat", corridor(500), **options)
    return fixes, dropped, " ".join(text for text, level in notes.items() if level == logging.WARNING)


def points_in_kml():
    marks = (
        f"<Placemark><TimeStamp><when>{time}</when></TimeStamp><Point><coordinates>{lon},50,0</coordinates></Point></Placemark>"
        for time, lon in zip(TIMES, LONS, strict=True)
    )
    return f"<kml><Document>{''.join(marks)}</Document></kml>"


SAME_FIXES = {
    "a JSON list": samples.POSITIONS_JSON,
    "JSON lines": pd.DataFrame(PLAIN).to_json(orient="records", lines=True),
    "JSON by column": pd.DataFrame(PLAIN).to_json(),
    "JSON split": pd.DataFrame(PLAIN).to_json(orient="split"),
    "wrapped JSON": json.dumps(
        {
            "vehicle": "a",
            "track": [{"ts": time, "location": {"lng": lon, "lat": 50}} for time, lon in zip(TIMES, LONS, strict=True)],
        }
    ),
    "GeoJSON": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {
                    "type": "Feature",
                    "properties": {"id": "a", "time": time},
                    "geometry": {"type": "Point", "coordinates": [lon, 50]},
                }
                for time, lon in zip(TIMES, LONS, strict=True)
            ],
        }
    ),
    "NMEA": samples.NMEA,
    "a KML track": samples.KML,
    "KML points": points_in_kml(),
    "an offset in the header": PLAIN
    | {"time": None, "Time (UTC+01:00)": [f"2026-03-02 09:00:{step}0" for step in range(3)]},
    "a bare offset": PLAIN | {"time": None, "Time GMT-5": [f"2026-03-02 03:00:{step}0" for step in range(3)]},
    "a zone in the header": PLAIN
    | {"time": None, "Time (Europe/Berlin)": [f"2026-03-02 09:00:{step}0" for step in range(3)]},
    "UTC over the date": PLAIN | {"Date (UTC)": "2026-03-02", "time": [f"08:00:{step}0" for step in range(3)]},
    "a zone in the title": "Time zone: UTC+03:00\n"
    + pd.DataFrame(PLAIN | {"time": [f"2026-03-02 11:00:{step}0" for step in range(3)]}).to_csv(index=False),
    "MongoDB": "\n".join(
        json.dumps({"createdAt": {"$date": TIMES[2]}, "fixTime": {"$date": time}, "lon": lon, "lat": 50})
        for time, lon in zip(TIMES, LONS, strict=True)
    ),
    "fixes within vehicles": json.dumps(
        {
            "data": [
                {
                    "id": "a",
                    "gps": [
                        {"time": time, "longitude": lon, "latitude": 50} for time, lon in zip(TIMES, LONS, strict=True)
                    ],
                }
            ]
        }
    ),
    "a local date beside UTC": PLAIN | {"time": None, "local_date": "2026-03-03", "time_utc": TIMES},
    "an upload time": PLAIN | {"time": None, "timestamp": "2026-03-02T09:00:00Z", "gps_time": TIMES},
    "seconds of the week": PLAIN | {"gps_time": [115200, 115210, 115220]},
    "micro-degrees": PLAIN | {"lon": [10_000_000, 10_001_000, 10_002_000], "lat": 50_000_000},
    "ddmm": PLAIN | {"lon": ["01000.00", "01000.06", "01000.12"], "ew": "E", "lat": 5000.0, "ns": "N"},
    "letters": PLAIN | {"lon": [f"{lon}E" for lon in LONS], "lat": "N 50.0"},
    "seconds of arc": PLAIN | {"lon": [f"10°0'{3.6 * step}\"E" for step in range(3)], "lat": "50° 00' 00\" N"},
}


@pytest.mark.parametrize("form", SAME_FIXES)
def test_the_same_fixes_in_another_form(tmp_path, form):
    fixes, dropped, warnings = read(tmp_path, SAME_FIXES[form], timezone="Asia/Tokyo")
    assert fixes["vehicle_id"].tolist() == ["a"] * 3
    assert (fixes["time_ms"] - EIGHT_MS).tolist() == [0, 10_000, 20_000]
    assert fixes["lon_e7"].tolist() == [100_000_000, 100_010_000, 100_020_000]
    assert set(fixes["lat_e7"]) == {500_000_000}
    assert (dropped, warnings) == ({}, "")


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("occupancy", [0, 1, 14]),
        ("heading", ["N", "NE", "E"]),
        ("valid", ["2026-12-31", "2027-12-31", "0"]),
        ("recorded_on", ["2026-03-02T07:00:00Z", "2026-03-02T07:00:01Z", "2026-03-02T07:00:02Z"]),
        ("timezone", "Europe/Lisbon"),
        ("is_mock", [0, 1, 0]),
        ("raw_lat", 50.1),
    ],
)
def test_a_column_that_is_not_understood_is_named_and_not_used(tmp_path, column, values):
    fixes, dropped, warnings = read(tmp_path, PLAIN | {column: values})
    assert repr(column) in warnings
    assert (len(fixes), dropped, set(fixes["occupied"])) == (3, {}, {-1})


def test_a_zone_s_abbreviation_and_a_row_s_id_are_doubted(tmp_path):
    assert "CEST" in read(tmp_path, PLAIN | {"time": None, "Time (CEST)": TIMES})[2]
    assert "no two rows share" in read(tmp_path, {"id": range(12), "time": TIMES * 4, "lon": 10, "lat": 50})[2]


def test_a_local_date_is_not_joined_to_a_time_in_utc(tmp_path):
    with pytest.raises(InputError, match="different clocks"):
        read(tmp_path, PLAIN | {"time": None, "local date": "2026-03-02", "UTC time": "08:00:00"})


def test_each_folder_of_kml_points_is_a_vehicle(tmp_path):
    marks = points_in_kml().removeprefix("<kml><Document>").removesuffix("</Document></kml>")
    fixes, _, _ = read(
        tmp_path, f"<kml><Folder><name>x</name>{marks}</Folder><Folder><name>y</name>{marks}</Folder></kml>"
    )
    assert "".join(fixes["vehicle_id"]) == "xxxyyy"


@pytest.mark.parametrize("heading", ["time_ms", "Time (ms)"])
def test_elapsed_time_is_in_the_unit_of_its_header(tmp_path, heading):
    fixes, _, _ = read(tmp_path, PLAIN | {"time": None, heading: [0, 500, 1000]}, start_time="2026-03-02T08:00Z")
    assert (fixes["time_ms"] - EIGHT_MS).tolist() == [0, 500, 1000]


def test_nmea_keeps_its_quality_and_drops_what_is_void_or_damaged(tmp_path):
    log = samples.NMEA + b"$GPRMC,080030.00,V,5000.0000,N,01000.1800,E,0,0,020326,,,N\n"
    fixes, dropped, _ = read(tmp_path, log + b"$GPRMC,080040.00,A,5000.0000,N,01000.2400,E,0,0,020326,,,A*00\n")
    assert (set(fixes["error_m"]), set(fixes["heading"])) == ({15}, {90})
    assert dropped == {"invalid_fix": 1, "malformed_row": 1}


@pytest.mark.parametrize(("strays", "dropped"), [(2, {"stray_time": 2}), (20, {})])
def test_a_few_fixes_years_from_the_rest_are_dropped(tmp_path, strays, dropped):
    time_s = EIGHT_MS // 1000 + pd.Series(range(50)) - 1024 * 7 * 86_400 * (pd.Series(range(50)) < strays)
    assert read(tmp_path, PLAIN | {"time": time_s, "lon": 10.0})[1] == dropped


@pytest.mark.parametrize(
    "times", [[0, 10, 20], ["0:00:00", "0:00:10", "0:00:20"], [f"1970-01-01T00:00:{step}0Z" for step in range(3)]]
)
def test_times_from_the_start_of_a_recording_need_that_start(tmp_path, times):
    assert len(read(tmp_path, PLAIN | {"time": times})[0]) == 0
    fixes, _, _ = read(tmp_path, PLAIN | {"time": times}, timezone="Europe/Berlin", start_time="2026-03-02T09:00")
    assert (fixes["time_ms"] - EIGHT_MS).tolist() == [0, 10_000, 20_000]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\x0e\x10\x00\x00\x00\x00\x00\x00.FIT\x00", "Garmin FIT"),
        (b"<TrainingCenterDatabase/>", "TCX"),
        (b"ARROW1\0\0", "Feather"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, name):
    with pytest.raises(InputError, match=f"{name}.*Convert it to"):
        read(tmp_path, content)


def test_a_file_named_for_a_licence_plate_is_data(tmp_path):
    for name in ("license_ABC123.csv", "LICENSE", "LICENSE-2.0.txt", "licenses.json", "README.csv"):
        (tmp_path / name).touch()
    assert [file.name for file in files_in(tmp_path)] == ["license_ABC123.csv"]


def test_a_zone_in_the_header_tells_the_passes_of_a_repeated_hour_apart(tmp_path):
    clock = ["01:55", "02:10", "02:50", "02:05", "02:45", "03:05"]
    table = {"vehicle": "a", "time (Europe/Berlin)": [f"2026-10-25 {time}" for time in clock], "lon": 10.0, "lat": 50.0}
    fixes, _, _ = read(tmp_path, table, timezone="Asia/Tokyo")
    in_utc = pd.to_datetime(fixes["time_ms"], unit="ms").dt.strftime("%H:%M")
    assert in_utc.tolist() == ["23:55", "00:10", "00:50", "01:05", "01:45", "02:05"]


@pytest.mark.parametrize(("date", "order"), [("26.03.02", "ymd"), ("03.02.2026", "mdy"), ("02.03.2026", None)])
def test_a_given_date_order_holds_for_dates_with_dots(tmp_path, date, order):
    fixes, _, _ = read(tmp_path, f"vehicle,time,lon,lat\na,{date} 08:00:00,10.0,50.0", date_order=order)
    assert fixes["time_ms"].tolist() == [EIGHT_MS]


@pytest.mark.parametrize(
    "text",
    [
        "vehicle,timestamp_utc,lon,lat\na,2026-03-02 08:00,10,50",
        "vehicle,time (UTC-05:00),lon,lat\na,2026-03-02 03:00,10,50",
        "vehicle,time (Europe/Berlin),lon,lat\na,2026-03-02 09:00,10,50",
        '{"vehicle": "a", "time_utc": "2026-03-02 08:00", "lon": 10, "lat": 50}',
    ],
)
def test_a_stream_goes_by_the_zone_that_its_header_states(text):
    assert list(read_lines(io.BytesIO(text.encode()), "Asia/Tokyo")) == [("a", EIGHT_MS / 1000, 10, 50)]


@pytest.mark.parametrize("ending", ["", "a bad line\n"])
def test_quotes_after_a_space_are_no_part_of_a_value(tmp_path, ending):
    fixes, _, _ = read(tmp_path, f'time, vehicle, lon, lat\n{TIMES[0]}, "v1", 10.0, 50.0\n{ending}')
    assert fixes["vehicle_id"].tolist() == ["v1"]


def test_a_dry_run_names_an_empty_file_and_reads_on(tmp_path):
    (tmp_path / "a.csv").touch()
    pd.DataFrame(PLAIN).to_csv(tmp_path / "b.csv", index=False)
    preview = preview_traffic("fixes", [tmp_path], ReadOptions(), None, tmp_path / "no workspace")
    assert preview.failed == {str(tmp_path / "a.csv"): "it is empty."}
    assert len(preview.rows) == 3
