from dataclasses import replace

import pytest

import feeds
import tbi_graph
from tbi_cli.flags import Format
from tbi_cli.results import show_runs
from tbi_loaders import load_gps


@pytest.mark.parametrize("what", ["roads", "stops"])
def test_days_that_an_export_cannot_use_get_a_warning(fresh, town, tbi, tmp_path, what):
    workspace = fresh()
    load_gps(min(town.gps.iterdir()), workspace=workspace)
    command = ("export", what, "-o", tmp_path / "out.csv", "--workspace", workspace)
    assert "--days" not in tbi(*command).err
    assert "--days" in tbi(*command, "--days", "mon").err


@pytest.mark.parametrize("form", [Format.CSV, Format.GEOJSON, Format.JSON])
def test_the_notes_of_several_runs_are_logged(neo4j, tmp_path, caplog, form):
    run = tbi_graph.find_bottlenecks(workspace=feeds.load(tmp_path), **feeds.PEAK)
    show_runs([replace(run, notes=["Few probes."]), replace(run, notes=["One day."])], form)
    assert caplog.messages[-2:] == [f"{run.id}: Few probes.", f"{run.id}: One day."]
