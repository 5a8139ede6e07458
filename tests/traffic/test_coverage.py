"""A day counts by how much of the period it covers."""

import pandas as pd
import pytest

import fleets
import tbi_graph
from fleets import DATES, PEAK
from tbi_graph.traffic.coverage import Coverage
from tbi_graph.traffic.periods import Period
from tbi_loaders import load_gps

MORNING = [0] * 28 + [100] * 8


def shares(counts, start_h=7, end_h=9):
    return Coverage(counts).shares(Period(tuple(counts), start_h * 3600, end_h * 3600, "UTC")).tolist()


def test_a_day_that_ends_early_covers_part_of_the_period():
    counts = {DATES[0]: MORNING, DATES[1]: MORNING, DATES[2]: MORNING[:30]}
    assert shares(counts) == [1, 1, 0.25]
    assert shares(counts, 8, 9) == [1, 1, 0]


def test_a_smaller_fleet_still_covers_the_day_and_a_stray_vehicle_does_not():
    counts = {DATES[0]: MORNING, DATES[1]: [count // 2 for count in MORNING], DATES[2]: [0] * 30 + [3]}
    assert shares(counts) == pytest.approx([1, 1, 0.004], abs=0.01)


def test_a_stray_date_changes_no_figure_and_is_no_history(neo4j, tmp_path):
    workspace = fleets.load(tmp_path, fleets.fleet(DATES[:2], stops=False))
    [before] = tbi_graph.find_bottlenecks(workspace=workspace, **PEAK).rows()
    stray = fleets.fleet(DATES[2:], hours=(7.25, 7.3), stops=False, queue=False)
    assert any(DATES[2] in note for note in load_gps(stray, workspace=workspace).notes)
    run = tbi_graph.find_bottlenecks(workspace=workspace, **PEAK)
    assert run.rows()[0]["delay_h_per_day"] == pytest.approx(before["delay_h_per_day"], rel=0.01)
    assert run.parameters["dates"] == DATES[:2]
    with pytest.raises(tbi_graph.InputError, match="at least 2 other"):
        tbi_graph.find_cascades(DATES[1], workspace=workspace)
    with pytest.raises(tbi_graph.InputError, match="at least 3 days"):
        tbi_graph.find_patterns(workspace=workspace, **PEAK)
    assert tbi_graph.find_hotspots(workspace=workspace).findings["time"].startswith(DATES[1])


def test_half_a_day_counts_as_half(neo4j, tmp_path):
    whole = fleets.fleet(DATES[:2], stops=False)
    [before] = tbi_graph.find_bottlenecks(workspace=fleets.load(tmp_path / "a", whole), **PEAK).rows()
    workspace = fleets.load(tmp_path / "b", pd.concat([whole, fleets.fleet(DATES[2:], hours=(6, 7.95), stops=False)]))
    run = tbi_graph.find_bottlenecks(workspace=workspace, **PEAK)
    assert run.rows()[0]["delay_h_per_day"] == pytest.approx(before["delay_h_per_day"], rel=0.06)
    assert any(f"weighed accordingly: {DATES[2]}" in note for note in run.notes)
