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
    assert row["next_bottleneck"] is None

    [day] = tbi_graph.find_bottlenecks(days=fleets.DATES[0], **here).rows()
    margin = day["hours_saved_per_day_high"] / day["hours_saved_per_day"] - 1
    assert margin == pytest.approx(1.96 / np.sqrt(queued_vehicles(fixes) / 3), rel=0.1)


@pytest.mark.parametrize(
    ("next_queue_mps", "least", "most"), [(1.5, 0, 0.15), (2.5, 0.95, 1.05)], ids=["stands", "clears"]
)
def test_time_that_would_be_lost_again_in_a_standing_queue_is_not_saved(neo4j, tmp_path, next_queue_mps, least, most):
    fixes = fleets.fleet(stops=False, next_queue_mps=next_queue_mps)
    first, second = tbi_graph.find_bottlenecks(workspace=fleets.load(tmp_path, fixes), **WHOLE_QUEUE).rows()
    vehicles = queued_vehicles(fixes) / 3
    assert least <= first["hours_saved_per_day"] / (vehicles * EXTRA_S / 3600) <= most
    assert second["hours_saved_per_day"] == pytest.approx(vehicles * (350 / next_queue_mps - 35) / 3600, rel=0.1)


def test_a_day_with_fewer_probes_by_chance_saves_as_much_traffic(neo4j, tmp_path):
    usual = fleets.fleet(stops=False, headway_s=120)
    unlucky = fleets.fleet(["2026-03-05"], stops=False, headway_s=160)
    here = {"workspace": fleets.load(tmp_path, pd.concat([usual, unlucky])), "probe_share": 0.1, **WHOLE_QUEUE}
    [plenty], [few] = (tbi_graph.find_bottlenecks(days=date, **here).rows() for date in ("2026-03-02", "2026-03-05"))
    assert few["delay_h"] / plenty["delay_h"] == pytest.approx(0.75, abs=0.07)
    assert few["hours_saved_per_day"] / plenty["hours_saved_per_day"] > 0.88


@pytest.mark.parametrize("until_s", [1540, 1800], ids=["until its data ends", "and drove on"])
@pytest.mark.parametrize(("edge_m", "counts"), [(700, True), (1500, False)])
def test_a_vehicle_that_stood_until_it_seemed_parked_counts_only_in_the_queue(neo4j, tmp_path, edge_m, counts, until_s):
    fixes = fleets.fleet(stops=False)
    seconds = np.arange(0, until_s, 15)
    lon, lat = fleets.lonlat(np.interp(seconds, [0, 40, 1540, 1800], [edge_m - 400, edge_m, edge_m, edge_m + 290]))
    stander = {
        "vehicle_id": "x",
        "time": pd.Timestamp("2026-03-02 07:45") + pd.to_timedelta(seconds, "s"),
        "lon": lon,
        "lat": lat,
    }
    saved_h = [
        tbi_graph.find_bottlenecks(workspace=fleets.load(tmp_path / name, own), **WHOLE_QUEUE).rows()[0][
            "hours_saved_per_day"
        ]
        for name, own in (("without", fixes), ("with", pd.concat([fixes, pd.DataFrame(stander)])))
    ]
    assert 3 * (saved_h[1] - saved_h[0]) == pytest.approx(1500 / 3600 * counts, abs=0.1)
