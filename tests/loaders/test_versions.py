"""What is stored when an input is loaded again."""

import pandas as pd
import pytest

from builders import first_day
from tbi_graph.store.workspace import Workspace
from tbi_loaders import load_gps, load_matched, load_roads, load_stops

EIGHT_S = 1_772_438_400


def stored_rows(workspace):
    return sum(span.rows for source in Workspace(workspace).read().manifest.sources.values() for span in source.spans)


@pytest.fixture
def overwrite(fresh, town, tmp_path):
    """Load versions of one file, each of (vehicle, seconds, steps east). Give the rows stored, and the last notes."""
    start = first_day(town).iloc[0]

    def load(*versions):
        workspace = fresh()
        for version in versions:
            rows = [(vehicle, EIGHT_S + at_s, start.lon + east / 1e5, start.lat) for vehicle, at_s, east in version]
            pd.DataFrame(rows, columns=["vehicle", "time", "lon", "lat"]).to_csv(tmp_path / "latest.csv", index=False)
            report = load_gps(tmp_path / "latest.csv", workspace=workspace)
        return stored_rows(workspace), " ".join(report.notes)

    return load


def drive(vehicle, first_s, fixes=10):
    return [(vehicle, first_s + 60 * step, step) for step in range(fixes)]


@pytest.mark.parametrize("names", ["vvv", "uvw"])
def test_a_parked_vehicle_does_not_make_a_live_file_a_correction(overwrite, names):
    versions = [[("parked", -7200, 0), *drive(name, 3600 * hour)] for hour, name in enumerate(names)]
    assert overwrite(*versions)[0] == 33


@pytest.mark.parametrize("poll_s", [10, 30])
def test_snapshots_of_vehicles_that_lag_are_all_kept(overwrite, poll_s):
    versions = [[(f"v{lag_s}", poll_s * poll - lag_s, poll) for lag_s in (0, 5, 20, 45)] for poll in range(3)]
    assert overwrite(*versions)[0] == 12


def test_corrected_times_replace_with_a_warning(overwrite):
    trips = [fix for trip in range(12) for fix in drive(f"v{trip}", 900 * trip)]
    rows, notes = overwrite(trips, [(vehicle, at_s + 3600, east) for vehicle, at_s, east in trips])
    assert rows == 120
    assert "drops 120 row(s)" in notes


def test_a_file_that_grows_and_loses_a_vehicle_is_a_correction(overwrite):
    rows, notes = overwrite(drive("a", 0) + drive("wrong", 900), drive("a", 0) + drive("b", 1800))
    assert rows == 20
    assert "drops 10 row(s)" in notes


def test_a_file_that_only_grows_draws_no_warning(overwrite):
    rows, notes = overwrite(drive("a", 0), drive("a", 0, fixes=20))
    assert rows == 20
    assert "drops" not in notes


def roads(count):
    lines = [f"LINESTRING(10.0{at} 50, 10.0{at + 1} 50)" for at in range(count)]
    return pd.DataFrame({"id": [f"e{at}" for at in range(count)], "oneway": "yes", "geometry": lines})


def test_matched_rows_on_unknown_edges_come_back_with_their_roads(neo4j, tmp_path):
    here = {"workspace": tmp_path / "workspace"}
    path = tmp_path / "matched.csv"
    rows = [f"v,e{at},{EIGHT_S + 60 * at},{EIGHT_S + 60 * at + 60}" for at in range(2)]
    path.write_text("\n".join(["vehicle_id,edge_id,enter,leave", *rows]))
    outcomes = []
    for edges in (1, 1, 2, 3):
        load_roads(roads(edges), **here)
        report = load_matched(path, **here)
        outcomes.append((len(report.loaded), stored_rows(**here)))
    assert outcomes == [(1, 1), (0, 1), (1, 2), (0, 2)]


@pytest.mark.parametrize("kind", ["", "dwell"])
def test_a_stop_can_be_set_aside_again(neo4j, tmp_path, kind):
    load_roads(roads(1), workspace=(workspace := tmp_path / "workspace"))
    for set_aside, kept in (("false", 1), ("true", 0)):
        (tmp_path / "stops.csv").write_text(f"lon,lat,kind,set_aside\n10.005,50,{kind},{set_aside}")
        load_stops(tmp_path / "stops.csv", workspace=workspace)
        assert len(Workspace(workspace).read().manifest.kept_stops) == kept


def test_a_dataframe_of_stops_adds_to_an_earlier_one(neo4j, tmp_path):
    load_roads(roads(1), workspace=tmp_path)
    frames = [pd.DataFrame({"lon": [lon], "lat": [50]}) for lon in (10.001, 10.002, 10.001)]
    assert [load_stops(frame, workspace=tmp_path).loaded for frame in frames] == [["DataFrame"], ["DataFrame"], []]
    assert len(Workspace(tmp_path).read().manifest.all_listed_stops()) == 2
