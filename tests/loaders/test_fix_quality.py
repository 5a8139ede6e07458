"""Columns in which a receiver says how good its fixes are."""

import pandas as pd
import pytest

from builders import corridor, read_gps


def read(tmp_path, columns=None, **stated):
    fixes = {"vehicle": "a", "time": 1_772_438_400 + 10 * pd.RangeIndex(3), "lon": [10.0, 10.001, 10.002], "lat": 50.0}
    pd.DataFrame(fixes | stated).to_csv(tmp_path / "gps.csv", index=False)
    return read_gps(tmp_path / "gps.csv", corridor(500), columns=columns)


@pytest.mark.parametrize(
    ("stated", "dropped"),
    [
        ({"valid": [True, False, None]}, {"invalid_fix": 1}),
        ({"GPS Status": ["A", "V", "V"]}, {"invalid_fix": 2}),
        ({"accuracy": [0, 8, 900]}, {"inexact_fix": 1}),
        ({"Accuracy (ft)": [120, 300, 400]}, {"inexact_fix": 1}),
        ({"HDOP": [0.9, 99.9, 6]}, {"inexact_fix": 1}),
        ({"sats": [9, 0, 2]}, {"inexact_fix": 2}),
        ({"sats": [0, 0, 0]}, {}),
    ],
)
def test_bad_fixes_are_dropped_and_counted(tmp_path, stated, dropped):
    assert read(tmp_path, **stated)[1] == dropped


def test_a_column_can_be_ignored(tmp_path):
    assert read(tmp_path, "valid=", valid=[0, 0, 0])[1] == {}


def test_the_error_and_the_heading_are_kept_where_they_were_measured(tmp_path):
    fixes, _ = read(tmp_path, accuracy=[0, 0, 25], hdop=[0, 4, 1], course=[0, 91.4, 200], speed=[7, 7, 0])
    assert fixes["error_m"].fillna(-1).tolist() == [-1, 20, 25]
    assert fixes["heading"].fillna(-1).tolist() == [-1, 91, -1]


def test_a_gpx_point_with_no_fix_is_dropped(tmp_path):
    points = "".join(
        f'<trkpt lon="10.00{step}" lat="50"><time>2026-03-02T08:00:{step}0Z</time>{tags}</trkpt>'
        for step, tags in enumerate(["<fix>3d</fix><hdop>3</hdop>", "<fix>none</fix>", ""])
    )
    (tmp_path / "a.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    fixes, dropped = read_gps(tmp_path / "a.gpx", corridor(500))
    assert dropped == {"invalid_fix": 1}
    assert fixes["error_m"].fillna(-1).tolist() == [15, -1]
