"""The hours that a repair would save, for a fleet whose every delay is known."""

import numpy as np
import pandas as pd
import pytest

import fleets
import tbi_graph

EXTRA_S = (fleets.QUEUE_M[1] - fleets.QUEUE_M[0]) * (1 / 1.5 - 1 / 10)
"""What a vehicle loses in the queue."""
WHOLE_QUEUE = {"start": "07:15", "end": "09:00"}


def queued_vehicles(fixes):
    start = fixes.groupby("vehicle_id")["time"].min()
    return int((fixes.groupby("vehicle_id")["time"].max() - start > pd.Timedelta(minutes=6)).sum())


def test_the_saving_is_the_time_over_the_quiet_time_with_an_interval(neo4j, tmp_path):
    fixes = fleets.fleet(stops=False)
    here = {"workspace": fleets.load(tmp_path, fixes), **WHOLE_QUEUE}
    [row] = tbi_graph.find_bottlenecks(**here).rows()
    assert row["hours_saved_per_day"] == pytest.approx(queued_vehicles(fixes) / 3 * EXTRA_S / 3600, rel=0.05)
    assert row["hours_saved_per_day_low"] <= row["hours_saved_per_day"] <= row["hours_saved_per_day_high"]
    assert row["next_bottleneck"] is row["group"] is None

    [day] = tbi_graph.find_bottlenecks(days=fleets.DATES[0], **here).rows()
    margin = day["hours_saved_per_day_high"] / day["hours_saved_per_day"] - 1
    assert margin == pytest.approx(1.96 / np.sqrt(queued_vehicles(fixes) / 3), rel=0.1)


def test_a_queue_that_flows_into_the_next_is_grouped_with_it(neo4j, tmp_path):
    fixes = fleets.fleet(stops=False, next_queue_mps=1.5)
    run = tbi_graph.find_bottlenecks(workspace=fleets.load(tmp_path, fixes), **WHOLE_QUEUE)
    first, second = run.rows()
    assert (first["next_bottleneck"], first["group"], second["group"]) == (second["edge_id"], 1, 1)
    assert second["hours_saved_per_day"] == pytest.approx(queued_vehicles(fixes) / 3 * (350 / 1.5 - 35) / 3600, rel=0.1)
    [group] = [note for note in run.to_dict()["note_details"] if note["code"] == "group"]
    assert group["edge_ids"] == [first["edge_id"], second["edge_id"]]


def stander(name, edge_m, stood_s, until_s=1800):
    """The fixes of a vehicle that comes to a stand at 07:45."""
    seconds = np.arange(0, until_s, 15)
    places_m = np.interp(seconds, [0, 40, 40 + stood_s, 1800], [edge_m - 400, edge_m, edge_m, edge_m + 290])
    lon, lat = fleets.lonlat(places_m)
    time = pd.Timestamp("2026-03-02 07:45") + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"vehicle_id": name, "time": time, "lon": lon, "lat": lat})


@pytest.mark.parametrize(("standers", "warns"), [(1, False), (6, True)])
def test_a_gridlock_has_a_warning(neo4j, tmp_path, standers, warns):
    stood = [stander(f"x{number}", 650 + 80 * number, 1250) for number in range(standers)]
    workspace = fleets.load(tmp_path, pd.concat([fleets.fleet(stops=False), *stood]))
    run = tbi_graph.find_bottlenecks(workspace=workspace, days=fleets.DATES[0], **WHOLE_QUEUE)
    assert ("Rank 1: vehicles stood in it for so long" in " ".join(run.notes)) == warns
    explained = tbi_graph.explain("56", workspace=workspace, days=fleets.DATES[0], **WHOLE_QUEUE)
    assert ("This edge: vehicles stood in it for so long" in " ".join(explained.notes)) == warns
    whole_day = tbi_graph.rank_whole_day(workspace=workspace, days=fleets.DATES[0])
    assert ("Overall rank 1: vehicles stood in it for so long" in " ".join(whole_day.notes)) == warns
