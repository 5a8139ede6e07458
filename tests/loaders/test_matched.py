"""Trajectories that were matched elsewhere."""

import pyarrow as pa
import pytest

from builders import corridor
from tbi_loaders.files.inputs import Input
from tbi_loaders.gps.raw import Reading
from tbi_loaders.matched import read_matched
from tbi_loaders.options import ReadOptions


@pytest.mark.parametrize(
    ("columns", "id_heading"), [("vehicle=traj", "id"), ("vehicle=traj", "traj"), ("vehicle,opath,cpath", "id")]
)
def test_columns_is_for_fmms_output_and_not_for_its_fixes(tmp_path, columns, id_heading):
    (output := tmp_path / "mr.txt").write_text("traj;opath;cpath\n7;01,12;01,12\n")
    (fixes := tmp_path / "gps.csv").write_text(
        f"{id_heading},time (Europe/Berlin),lon,lat,operator\n"
        "7,2026-03-02 09:00,10.003,50,red\n7,2026-03-02 09:01,10.01,50,red\n"
    )
    reading = Reading(ReadOptions(columns=columns), corridor(500, 500), "UTC", "mr")
    rows = pa.concat_tables(read_matched(Input("mr.txt", output), reading, Input("gps.csv", fixes))).to_pydict()
    assert rows["edge_id"] == ["01", "12"]
    assert rows["time_ms"][0] == 1_772_438_400_000
