"""Each way in which users save GPS gives the same fixes, or a message that says what to do."""

import bz2
import gzip
import json
import tarfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from builders import corridor, first_day, read_gps, stored
from samples import gpx, gtfs, zipped
from tbi_graph import InputError, export_traversals
from tbi_graph.network.plane import Plane
from tbi_loaders import load_gps, load_roads, read_task
from tbi_loaders.files import coordinates

ROAD = corridor(2000, 2000)
CLEAN = pd.DataFrame(
    {
        "vehicle_id": np.repeat(["Zoë", "b7"], 30),
        "timestamp": np.tile(pd.date_range("2026-03-13 12:59:00", periods=30, freq="10s"), 2),
        "lon": np.tile(10.001 + np.arange(30) * 0.0015, 2).round(6),
        "lat": 50.00002,
    }
)
TEXT, TIME = CLEAN.to_csv(index=False), CLEAN["timestamp"]
EPOCH_S = TIME.astype("datetime64[s]").astype("int64")


def timed(values):
    return CLEAN.assign(timestamp=values).to_csv(index=False)


def headed(*names):
    return CLEAN.to_csv(index=False, header=list(names))


SAME = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf16": TEXT.encode("utf-16"),
    "utf16 unmarked": TEXT.encode("utf-16-be"),
    "code page": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.strip(),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "tabs": CLEAN.to_csv(index=False, sep="\t"),
    "padded": TEXT.replace(",", " , "),
    "quoted": CLEAN.to_csv(index=False, quoting=1),
    "note over two lines": CLEAN.assign(note='a "b",\nc').to_csv(index=False),
    "trailing commas": TEXT.replace("2\n", "2,\n"),
    "title": "Fleet export, March\n\n" + TEXT,
    "blank rows": TEXT.replace("\n", "\n\n,,,\n", 9),
    "upper case": headed("VEHICLE_ID", "Timestamp", "LON", "LAT"),
    "synonyms": headed("veh_id", "unix time", "lng", "Latitude (deg)"),
    "x holds latitude": headed("id", "time", "Y", "X"),
    "swapped": headed("vehicle_id", "timestamp", "lat", "lon"),
    "newest first": CLEAN[::-1].to_csv(index=False),
    "t-drive": CLEAN.to_csv(index=False, header=False),
    "epoch s": timed(EPOCH_S),
    "epoch ms": timed(EPOCH_S * 1000),
    "epoch us": timed(EPOCH_S * 1_000_000),
    "iso z": timed(TIME.dt.strftime("%Y-%m-%dT%H:%M:%SZ")),
    "iso offset": timed((TIME - pd.Timedelta("5h")).dt.strftime("%Y-%m-%dT%H:%M:%S.000-05:00")),
    "day first": timed(TIME.dt.strftime("%d/%m/%Y %H:%M:%S")),
    "month first": timed(TIME.dt.strftime("%m/%d/%y %I:%M:%S %p")),
    "month named": timed(TIME.dt.strftime("%d-%b-%Y %H:%M:%S")),
    "compact": timed(TIME.dt.strftime("%Y%m%d%H%M%S")),
    "two columns": CLEAN.drop(columns="timestamp").assign(date=TIME.dt.date, time=TIME.dt.time).to_csv(index=False),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "parquet": CLEAN.to_parquet(),
    "gzipped parquet": gzip.compress(CLEAN.assign(timestamp=TIME.dt.tz_localize("UTC")).to_parquet()),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, name="fixes.csv", network=ROAD, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_gps(tmp_path / name, network, **options)

    return read_content


@pytest.mark.parametrize("way", SAME)
def test_ordinary_files_give_the_same_fixes(read, way):
    (fixes, dropped), (clean, _) = read(SAME[way]), read(TEXT)
    assert clean["time_ms"].tolist() == (EPOCH_S * 1000).tolist()
    pd.testing.assert_frame_equal(fixes, clean)
    assert not dropped


def test_the_mapping_is_printed(read, caplog):
    caplog.set_level("INFO", "tbi")
    read(SAME["synonyms"])
    assert "vehicle = veh_id, time = unix time, lon = lng" in caplog.text


def test_files_with_no_header(read):
    cab = pd.DataFrame({"lat": CLEAN["lat"], "lon": CLEAN["lon"], "fare": 1, "time": EPOCH_S})[:30][::-1]
    fixes, _ = read(cab.to_csv(index=False, header=False, sep=" "), "new_cab.txt")
    assert set(zip(fixes["vehicle_id"], fixes["occupied"], strict=True)) == {("new_cab", 1)}
    unknown = cab[["time", "fare", "lon", "lat", "fare"]].to_csv(index=False, header=False, sep="|")
    assert read(unknown, "new_cab.txt", columns="time,_,lon,lat,occupied")[0].equals(fixes)
    didi = CLEAN.assign(timestamp=EPOCH_S, order=np.repeat(list("pqrs"), 15)).iloc[:, [0, 4, 1, 2, 3]]
    assert read(didi.to_csv(index=False, header=False))[0]["trip"].nunique() == 4


@pytest.mark.parametrize(
    ("content", "advice", "option"),
    [
        (timed((TIME - pd.Timedelta("9D")).dt.strftime("%d/%m/%Y %H:%M:%S")), "--date-order", {"date_order": "dmy"}),
        (timed(TIME.dt.strftime("%y-%m-%d %H:%M:%S")), "year first or last", {"date_order": "ymd"}),
        (headed("vehicle_id", "when", "lon", "lat"), "--columns time=NAME", {"columns": "time=when"}),
        (CLEAN.iloc[:, ::-1].to_csv(index=False, header=False), "--columns", {"columns": "lat,lon,time,vehicle"}),
        (
            CLEAN.assign(lat=np.repeat([50, 50.05], 30)).to_csv(index=False, header=["who", "t", "x", "y"]),
            "vehicle=NAME",
            {"columns": "vehicle=who"},
        ),
    ],
    ids=["day or month", "short year", "unknown header", "unknown layout", "unknown vehicle column"],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, advice, option):
    with pytest.raises(InputError, match=advice):
        read(content)
    fixes, _ = read(content, **option)
    assert (len(fixes), fixes["vehicle_id"].nunique()) == (60, 2)
    assert set(pd.to_datetime(fixes["time_ms"], unit="ms").dt.month) == {3}


def test_projected_coordinates_need_a_crs(read):
    x, y = Transformer.from_crs(4326, 32632, always_xy=True).transform(CLEAN["lon"], CLEAN["lat"])
    content = CLEAN.assign(lon=x, lat=y).to_csv(index=False)
    with pytest.raises(InputError, match="--crs"):
        read(content)
    pd.testing.assert_frame_equal(read(content, crs="EPSG:32632")[0], read(TEXT)[0])


def test_gcj02(read):
    lon, lat = np.array([116.404]), np.array([39.915])
    east, north = coordinates.gcj02_shift(lon, lat)
    assert (lon[0] + east[0], lat[0] + north[0]) == pytest.approx((116.4102445, 39.9164043), abs=1e-7)
    content = f"id,time,lon,lat\na,1772434800,{lon[0] + east[0]},{lat[0] + north[0]}\n"
    fixes, _ = read(content, network=corridor(900, plane=Plane(116.4, 39.915)), crs="gcj02")
    assert (fixes["lon_e7"][0], fixes["lat_e7"][0]) == (1_164_040_000, 399_150_000)


def test_a_low_match_rate_in_china_suggests_gcj02(neo4j, tmp_path):
    load_roads(pd.DataFrame({"geometry": [shapely.LineString([(104, 30.6), (104.06, 30.6)])]}), workspace=tmp_path)
    lon, lat = CLEAN["lon"].to_numpy() + 94, np.full(60, 30.6)
    east, north = coordinates.gcj02_shift(lon, lat)
    CLEAN.assign(lon=lon + east, lat=lat + north).to_csv(file := tmp_path / "didi.csv", index=False)
    assert "--crs gcj02" in load_gps(file, workspace=tmp_path).notes[-1]
    status = load_gps(file, workspace=tmp_path, crs="gcj02").status
    assert (status["fixes_read"], status["match_rate"]) == (60, 1)


@pytest.mark.parametrize(
    ("damage", "advice"),
    [
        (lambda day: day.assign(vehicle_id=day.index), "--columns vehicle=NAME"),
        (lambda day: day.assign(timestamp=day["timestamp"].dt.floor("min")), "lost their seconds"),
        (lambda day: pd.concat([day, day]).assign(occupancy=0), "--columns occupied="),
    ],
    ids=["row numbers", "whole minutes", "all vacant"],
)
def test_a_load_that_looks_misread_warns(fresh, town, damage, advice):
    assert advice in " ".join(load_gps(damage(first_day(town)), workspace=fresh()).notes)


def test_a_column_can_be_ignored(read):
    assert read(CLEAN.assign(occupancy=0).to_csv(index=False), columns="occupied=")[0].equals(read(TEXT)[0])


def test_another_city_is_refused_with_both_extents(read):
    with pytest.raises(InputError, match=r"longitude 30.001 to 30.04\d.*roads \(longitude 10.000"):
        read(CLEAN.assign(lon=CLEAN["lon"] + 20).to_csv(index=False))


def test_bad_rows_are_counted(read):
    bad = ["a,2026-03-13 12:00:00,0,0", "a,2026-03-13 12:00:01,,", "a,,10,50", ",2026-03-13 12:00:02,10,50"]
    bad += ["a,2999-01-01 00:00:00,10,50", "a,2026-02-30 00:00:00,10,50", 'a,"2026-03-13 12:00:03,10,50', "a,b"]
    header, _, rows = TEXT.partition("\n")
    fixes, dropped = read("\n".join([header, *bad, rows]))
    assert len(fixes) == 60
    assert dropped == {"no_position": 2, "no_time": 2, "no_vehicle": 1, "time_out_of_range": 1, "malformed_row": 2}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("start", ["2026-10-24 23:50", "2026-10-25 00:55", "2026-03-29 00:55"])
def test_a_change_of_clocks_keeps_every_duration(read, start, newest_first):
    instants = pd.date_range(start, periods=150 if "23:50" in start else 10, freq="1min", tz="UTC")
    local = instants.tz_convert("Europe/Berlin").tz_localize(None)
    table = pd.DataFrame({"id": "a", "time": local, "lon": 10.0, "lat": 50.0})[:: -1 if newest_first else 1]
    fixes, _ = read(table.to_csv(index=False), timezone="Europe/Berlin")
    assert fixes["time_ms"].tolist() == instants.as_unit("ms").asi8.tolist()


def test_a_repeated_hour_that_nothing_settles_is_counted(read):
    assert read("id,time,lon,lat\na,2026-10-25 02:30:00,10,50\n", timezone="Europe/Berlin")[1] == {"clock_change": 1}


def test_a_speed_column_is_checked_against_the_positions(read, caplog):
    caplog.set_level("INFO", "tbi")
    read(CLEAN.assign(speed_mph=10.7).to_csv(index=False))
    assert "'speed_mph' is in m/s" in caplog.text


def test_ids_stay_text(read):
    ids = ["007", "7", "9007199254740993", "NA", "null"]
    fixes, _ = read("id,time,lon,lat\n" + "".join(f"{name},1772434800,10,50\n" for name in ids))
    assert fixes["vehicle_id"].tolist() == ids


def test_porto(read):
    line = json.dumps([[10.001, 50.0], [10.002, 50.0]])
    rows = [
        ("1", "20", 1772434800, False, line),
        ("2", "20", 1772435800, False, "[]"),
        ("3", "20", 1772436800, True, line),
    ]
    fixes, dropped = read(
        pd.DataFrame(rows, columns=["TRIP_ID", "TAXI_ID", "TIMESTAMP", "MISSING_DATA", "POLYLINE"]).to_csv(index=False)
    )
    assert fixes[["vehicle_id", "time_ms", "lon_e7"]].to_numpy().tolist() == [
        ["20", 1772434800000, 100010000],
        ["20", 1772434815000, 100020000],
    ]
    assert dropped == {"no_position": 1, "no_time": 2}


@pytest.mark.parametrize("content", [gpx(), gtfs()], ids=["gpx", "gtfs"])
def test_gpx_and_gtfs_realtime(read, content):
    fixes, _ = read(content, "van.dat", timezone="Asia/Tokyo")
    assert fixes[["vehicle_id", "time_ms", "lat_e7"]].to_numpy().tolist() == [["van", 1772434800000, 500000000]]


REFUSED = {
    "empty": (b"", "empty"),
    "truncated": (SAME["gzip"][:-30], "cut short"),
    "truncated parquet": (SAME["parquet"][:-30], "cut short"),
    "gpx with no times": (gpx(""), "with times"),
    "long line": (TEXT + "x" * (2 << 20), "over 1 MiB"),
    "deep xml": ("<gpx>" + "<a>" * 5000, "nested"),
    "xml entities": ('<!DOCTYPE g [<!ENTITY a "aaaa">]><gpx>&a;</gpx>', "entities"),
    "gzip bomb": (gzip.compress(TEXT.encode() + b"\n" * (40 << 20)), "expands"),
    "unquoted decimal commas": (TEXT.replace(".", ","), "need quotes"),
}


@pytest.mark.parametrize("way", REFUSED)
def test_what_cannot_be_read_gets_a_clear_refusal(read, way):
    with pytest.raises(InputError, match=REFUSED[way][1]):
        read(REFUSED[way][0])


def traversals_in(workspace):
    """All but the input's own trip ids, which only some layouts have."""
    export_traversals(workspace / "out.csv", workspace=workspace)
    return pd.read_csv(workspace / "out.csv").drop(columns="source_trip_id").to_csv()


def test_archives_and_frames_load_like_files(fresh, town, tmp_path):
    day, file = first_day(town), min(town.gps.iterdir())
    load_gps(file, workspace=(clean := fresh("clean")))
    (tmp_path / "a.zip").write_bytes(zipped(**{"../../up/day.csv": file.read_bytes(), "README.txt": "Hello"}))
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(file, "day.csv")
    points = shapely.points(day["lon"], day["lat"])
    moving_pandas = pd.DataFrame({"traj_id": day["vehicle_id"], "t": day["timestamp"], "geometry": points}).set_index(
        "t"
    )
    trackintel = pd.DataFrame(
        {"user_id": day["vehicle_id"], "tracked_at": day["timestamp"].dt.tz_localize("UTC"), "geom": points}
    )
    for at, source in enumerate(
        [tmp_path / "a.zip", tmp_path / "a.tar.gz", moving_pandas, trackintel.rename_axis("id")]
    ):
        load_gps(source, workspace=fresh(f"w{at}"))
        assert traversals_in(tmp_path / f"w{at}") == traversals_in(clean)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(a=TEXT)[:-40], "damaged"),
        (zipped(a=zipped(b=zipped(c=TEXT))), "nested"),
        (zipped(a=bytes(40 << 20)), "expands"),
    ],
    ids=["truncated", "nested", "bomb"],
)
def test_bad_archives(fresh, tmp_path, content, message):
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match=f"a.zip: .*{message}"):
        load_gps(tmp_path / "a.zip", workspace=fresh())


def test_a_file_still_being_written_waits_for_the_next_load(fresh, inbox, monkeypatch):
    workspace, file, write_source = fresh(), min(inbox.iterdir()), read_task.write_source

    def write_while_it_grows(*arguments):
        spans = write_source(*arguments)
        file.write_text(file.read_text() + "\n")
        return spans

    with monkeypatch.context() as patch:
        patch.setattr(read_task, "write_source", write_while_it_grows)
        assert "still being written" in load_gps(inbox, workspace=workspace).failed[str(file)]
    assert len(stored(workspace)) == 2
    assert load_gps(inbox, workspace=workspace).loaded == [str(file)]
