"""A dry run, and the checks of `tbi run`, leave no trace."""

import json
import sys

import pytest

import samples
from tbi_cli.terminal import emit
from tbi_graph.exports.text import json_text


def test_gps_can_be_tried_before_there_is_a_workspace(tbi, tmp_path):
    (tmp_path / "van.nmea").write_bytes(samples.NMEA)
    output = tbi(
        "load",
        "gps",
        tmp_path / "van.nmea",
        "--tz",
        "Europe/Berlin",
        "--dry-run",
        "--format",
        "json",
        "--workspace",
        tmp_path / "w",
    )
    preview = json.loads(output.out)
    assert preview["facts"]["Times"] == "2026-03-02T09:00:00+01:00 to 2026-03-02T09:00:20+01:00 (Europe/Berlin)"
    assert preview["facts"]["Extent"] == "longitude 10.000 to 10.002, latitude 50.000 to 50.000"
    assert preview["rows"][1] == {
        "vehicle_id": "van",
        "time": "2026-03-02T09:00:10+01:00",
        "lon": 10.001,
        "lat": 50,
        "heading": 90,
        "error_m": 15,
    }
    assert not (tmp_path / "w").exists()


def test_roads_show_their_columns_and_first_rows(tbi, tmp_path):
    (tmp_path / "ways.csv").write_bytes(samples.PGROUTING)
    output = tbi("load", "roads", tmp_path / "ways.csv", "--dry-run", "--workspace", tmp_path / "w")
    assert "4 directed edges" in output.out
    assert "3:r" in output.out
    assert "geometry = the_geom" in output.err
    assert not (tmp_path / "w").exists()


@pytest.mark.parametrize(
    ("load", "content", "understood"),
    [
        (
            "speeds",
            "edge_id,time,speed_mph\ne434,2026-03-02 08:00,50\n",
            {"speed_kmh": pytest.approx(80.467, abs=0.01)},
        ),
        ("counts", "edge_id,aadt\ne434,9000\n", {"hour": "whole day"}),
        (
            "matched",
            "vehicle,edge_id,enter,leave\na,e434,1772438400,1772438430\n",
            {"leave": "2026-03-02T08:00:30+00:00"},
        ),
    ],
)
def test_the_other_loads_change_nothing(tbi, loaded, city, tmp_path, load, content, understood):
    before = (loaded / "manifest.json").read_bytes()
    (tmp_path / "in.csv").write_text(content.replace("e434", city.bottlenecks[0]))
    [row] = json.loads(
        tbi("load", load, tmp_path / "in.csv", "--dry-run", "--format", "json", "--workspace", loaded).out
    )["rows"]
    assert {name: row[name] for name in understood} == understood
    assert (loaded / "manifest.json").read_bytes() == before


def test_stops_are_counted(tbi, tmp_path):
    (tmp_path / "stops.txt").write_text("stop_name,stop_lat,stop_lon\nMarket,50,10\n")
    assert (
        "1 to set aside" in tbi("load", "stops", tmp_path / "stops.txt", "--dry-run", "--workspace", tmp_path / "w").out
    )


@pytest.mark.parametrize(
    "mistake",
    [
        ("-k", "lots"),
        ("--from", "25:99"),
        ("--days", "someday"),
        ("--tz", "Mars"),
        ("--crs", "flat"),
        ("-o", "a.pdf"),
        ("--counts", "none.csv"),
        ("--holiday", "soon"),
        ("--columns", "time=nope"),
    ],
)
def test_run_checks_its_options_before_it_loads(tbi, city, tmp_path, mistake):
    output = tbi("run", "--roads", city.roads, "--gps", city.gps, *mistake, "--workspace", tmp_path / "w", code=2)
    assert mistake[1].removeprefix("time=") in output.err
    assert not (tmp_path / "w").exists()


def test_json_has_no_nan():
    assert json.loads(json_text({"a": [float("nan"), float("inf"), 1.5]})) == {"a": [None, None, 1.5]}


@pytest.mark.parametrize("is_terminal", [True, False])
def test_an_escape_code_reaches_a_pipe_but_no_terminal(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    emit("\x1b[31mred\x9b\n")
    assert capsys.readouterr().out == ("\ufffd[31mred\ufffd\n" if is_terminal else "\x1b[31mred\x9b\n")
