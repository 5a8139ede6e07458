"""What transit agencies archive: fleets of several operators, TIDES, snapshots as JSON, and stops of every mode."""

import json
import logging
import shutil

import pandas as pd
import pytest

from builders import corridor, read_gps
from tbi_graph import InputError
from tbi_loaders.notes import collecting
from tbi_loaders.stops import read_stops

EIGHT_S = 1_772_438_400


def read(tmp_path, text, **options):
    """The fixes, the dropped rows, and the warnings as one text."""
    (tmp_path / "a.dat").write_text(text)
    with collecting() as notes:
        fixes, dropped = read_gps(tmp_path / "a.dat", corridor(500), **options)
    return fixes, dropped, " ".join(text for text, level in notes.items() if level == logging.WARNING)


def two_buses(header, apart_degrees=0.1):
    rows = [
        {
            header: owner,
            "vehicle_id": 7,
            "time": EIGHT_S + 20 * step + 9 * far,
            "lon": 10 + step / 500 + far * apart_degrees,
        }
        for step in range(8)
        for far, owner in enumerate(["red", "blue"])
    ]
    return pd.DataFrame(rows).assign(lat=50, route=1, odometer=range(16)).to_csv(index=False)


@pytest.mark.parametrize(("header", "options"), [("Agency ID", {}), ("depot", {"columns": "operator=depot"})])
def test_a_fleet_number_belongs_to_its_operator(tmp_path, header, options):
    fixes, _, warnings = read(tmp_path, two_buses(header), **options)
    assert (set(fixes["vehicle_id"]), warnings) == ({"red:7", "blue:7"}, "")


def test_an_empty_operator_or_vehicle_adds_nothing(tmp_path):
    fixes, dropped, _ = read(tmp_path, f"operator,vehicle,time,lon,lat\n,7,{EIGHT_S},10,50\nred,,{EIGHT_S},10,50\n")
    assert (list(fixes["vehicle_id"]), dropped) == (["7"], {"no_vehicle": 1})


def test_only_a_column_that_explains_the_jumps_is_named(tmp_path):
    warnings = read(tmp_path, two_buses("depot"))[2]
    assert [name in warnings for name in ("'depot'", "'route'", "'odometer'")] == [True, False, False]
    assert read(tmp_path, two_buses("depot", apart_degrees=0.001))[2] == ""
    assert "share an id" in read(tmp_path, two_buses("operator").replace("blue", "red"))[2]


@pytest.mark.parametrize(
    "header",
    [
        "vehicle_id,trip_id_performed,event_timestamp,longitude,latitude",
        "VehicleRef,DatedVehicleJourneyRef,RecordedAtTime,Longitude,Latitude",
        "vehicle.vehicle.id,vehicle.trip.trip_id,vehicle.timestamp,vehicle.position.longitude,vehicle.position.latitude",
    ],
)
def test_the_headers_of_transit_archives(tmp_path, header):
    fixes, _, _ = read(tmp_path, f"{header}\n7,out,{EIGHT_S},10,50\n7,back,{EIGHT_S + 9},10.001,50\n")
    assert (set(fixes["vehicle_id"]), fixes["trip"].nunique()) == ({"7"}, 2)


def trip_names(fixes):
    return fixes[["route_id", "direction_id", "source_trip_id"]].fillna("").to_numpy().tolist()


def test_an_avl_table_keeps_its_routes(tmp_path):
    rows = f"7,801.0,North,a,{EIGHT_S},10,50\n7,,,b,{EIGHT_S + 9},10.001,50\n"
    fixes, _, _ = read(tmp_path, f"vehicle_id,route_id,trip_headsign,trip_id,time,lon,lat\n{rows}")
    assert trip_names(fixes) == [["801", "North", "a"], ["", "", "b"]]


def test_tides_takes_its_routes_from_the_trips_of_the_same_date(tmp_path):
    listed = "service_date,trip_id_performed,route_id,direction_id\n2026-03-01,a,1,0\n2026-03-02,a,2,1\n"
    (tmp_path / "trips_performed.csv").write_text(listed)
    header = "vehicle_id,service_date,trip_id_performed,event_timestamp,longitude,latitude"
    assert trip_names(read(tmp_path, f"{header}\n7,2026-03-02,a,{EIGHT_S},10,50\n")[0]) == [["2", "1", "a"]]


def snapshot(step, **report):
    place = {"latitude": 50, "longitude": 10 + step / 1000}
    entities = [
        {
            "id": f"e{step}",
            "vehicle": {"position": place, "trip": {"tripId": step}, "vehicle": {"label": "7"}, **report},
        },
        {"id": "gone", "isDeleted": True, "vehicle": {"position": place}},
        {"id": "lost", "vehicle": {"vehicle": {"id": "8"}}},
    ]
    return {"header": {"gtfsRealtimeVersion": "2.0", "timestamp": str(EIGHT_S + 30 * step)}, "entity": entities}


@pytest.mark.parametrize("as_lines", [True, False])
def test_snapshots_as_json(tmp_path, as_lines):
    empty = {"header": {"gtfs_realtime_version": "2.0"}}
    snapshots = [empty, snapshot(0), snapshot(1, timestamp={"low": EIGHT_S + 25, "high": 0})]
    fixes, dropped, _ = read(tmp_path, "\n".join(map(json.dumps, snapshots)) if as_lines else json.dumps(snapshots))
    assert list(fixes["time_ms"] // 1000 - EIGHT_S) == [0, 25]
    assert (set(fixes["vehicle_id"]), fixes["trip"].nunique(), dropped) == ({"7"}, 2, {"no_position": 2})


def test_trip_updates_are_no_positions(tmp_path):
    with pytest.raises(InputError, match="VehiclePositions"):
        read(tmp_path, json.dumps(snapshot(0) | {"entity": [{"id": "1", "tripUpdate": {}}]}))


def test_nmea_without_a_fix_or_at_a_standstill(tmp_path):
    def rmc(second, knots, mode):
        return f"$GPRMC,08000{second},A,5000.000,N,01000.0{second}0,E,{knots},90.0,020326,,{mode}"

    def gga(second, quality):
        return f"$GPGGA,08000{second},5000.000,N,01000.0{second}0,E,{quality},08,1.0,0,M,0,M,,"

    log = [
        gga(1, 0),
        rmc(1, 9, ""),
        rmc(2, 9, ""),
        gga(2, 0),
        gga(3, 1),
        rmc(3, 9, ",N"),
        rmc(4, 0, ",A"),
        rmc(5, 9, ",A"),
    ]
    fixes, dropped, _ = read(tmp_path, "\n".join(log))
    assert (fixes["heading"].fillna(-1).tolist(), dropped) == ([-1, 90], {"invalid_fix": 3})


FEED = {
    "stops": "stop_id,stop_lat,stop_lon,location_type\nhall,50,10.001,1\nplatform,50,10.001,0\nbay,50,10.002,0\n"
    "shared,50,10.003,\nunused,50,10.004,\n",
    "routes": "route_id,route_type\nbus,3\ntram,0\n",
    "trips": "route_id,trip_id\nbus,b\ntram,t\n",
    "stop_times": "trip_id,stop_id\nb,bay\nb,shared\nt,shared\nt,platform\n",
}


def stop_names(source):
    with collecting() as notes:
        stops = read_stops(source, corridor(500), None, None)
    assert stops.rows_read == 5
    return [stop.name for stop in stops.listed], " ".join(notes)


def test_stations_and_rail_platforms_are_no_bus_stops(tmp_path):
    feed = tmp_path / "feed"
    feed.mkdir()
    for name, text in FEED.items():
        (feed / f"{name}.txt").write_text(text)
    for source in (feed, feed / "stops.txt", shutil.make_archive(tmp_path / "gtfs", "zip", feed)):
        names, notes = stop_names(source)
        assert names == ["bay", "shared", "unused"]
        assert notes == "Left out of the stops: 1 stations, 1 served only by rail or ferry."
    assert read_stops(feed, corridor(500), None, None).of_route == {"bus": [0, 1], "tram": [1]}
    (feed / "stop_times.txt").unlink()
    names, notes = stop_names(feed)
    assert ("platform" in names, "whole GTFS feed" in notes) == (True, True)
