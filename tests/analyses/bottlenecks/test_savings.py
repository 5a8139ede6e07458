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


def served(arrivals_s, headway_s):
    """When each vehicle leaves a queue that serves one every `headway_s(time)`."""
    departures_s = [-np.inf]
    for arrival_s in arrivals_s:
        departures_s.append(max(arrival_s, departures_s[-1] + headway_s(departures_s[-1])))
    return np.array(departures_s[1:])


def two_queues(first_headway_s, second_headway_s):
    """When each vehicle, one every 30 s, passes each junction of the road. Edges 23 and 67 end in a queue."""
    times_s = [np.arange(6.5 * 3600, 10 * 3600, 30)]
    for edge in fleets.ROAD.edge_id:
        headway_s = {"23": first_headway_s, "67": second_headway_s}.get(edge, lambda _: 0)
        times_s.append(served(times_s[-1] + 20, headway_s))
    return np.column_stack(times_s)


def cut_to(headway_s):
    return lambda time_s: headway_s if 7.5 * 3600 <= time_s < 8.5 * 3600 else 3


@pytest.mark.parametrize(
    "second_headway_s",
    [lambda _: 20, cut_to(45)],
    ids=["made by the surge", "narrower"],
)
def test_the_saving_is_that_of_running_both_queues_again(neo4j, tmp_path, second_headway_s):
    first_headway_s = cut_to(38)
    times_s = two_queues(first_headway_s, second_headway_s)
    true_h = (times_s - two_queues(lambda _: 3, second_headway_s))[:, -1].sum() / 3600
    own_delay_h = (times_s[:, 3] - times_s[:, 2] - 20).sum() / 3600

    workspace = fleets.load_passages(tmp_path, fleets.ROAD, {fleets.DATES[0]: [(fleets.ROAD.edge_id, times_s)]})
    rows = tbi_graph.find_bottlenecks(workspace=workspace, **WHOLE_QUEUE).rows()
    saved_h = {row["edge_id"]: row["hours_saved_per_day"] for row in rows}
    assert saved_h["23"] == pytest.approx(true_h, abs=0.15 * own_delay_h)
    assert abs(true_h - own_delay_h) > 0.3 * own_delay_h


def test_probes_that_happened_to_miss_the_longest_waits_save_as_much_traffic(neo4j, tmp_path):
    times_s = two_queues(cut_to(38), lambda _: 3)
    true_h = (times_s[:, 3] - times_s[:, 2] - 20).sum() / 3600
    vehicle = np.arange(len(times_s))
    hour = times_s[:, 3] / 3600
    every = np.select([(hour >= 7.5) & (hour < 8), (hour >= 8) & (hour < 8.6)], [3, 8], 5)
    probes = {date: vehicle % 5 == day for day, date in enumerate(fleets.DATES)} | {"2026-03-05": vehicle % every == 0}
    days = {date: [(fleets.ROAD.edge_id, times_s[is_probe])] for date, is_probe in probes.items()}
    here = {"workspace": fleets.load_passages(tmp_path, fleets.ROAD, days), "probe_share": 0.2, **WHOLE_QUEUE}
    [row] = tbi_graph.find_bottlenecks(days="2026-03-05", **here).rows()
    assert row["delay_h"] < 0.9 * true_h
    assert row["hours_saved_per_day"] == pytest.approx(true_h, rel=0.05)


def test_a_day_with_fewer_probes_by_chance_saves_as_much_traffic(neo4j, tmp_path):
    usual = fleets.fleet(stops=False, headway_s=120)
    unlucky = fleets.fleet(["2026-03-05"], stops=False, headway_s=160)
    here = {"workspace": fleets.load(tmp_path, pd.concat([usual, unlucky])), "probe_share": 0.1, **WHOLE_QUEUE}
    [plenty], [few] = (tbi_graph.find_bottlenecks(days=date, **here).rows() for date in ("2026-03-02", "2026-03-05"))
    assert few["delay_h"] / plenty["delay_h"] == pytest.approx(0.75, abs=0.07)
    assert few["hours_saved_per_day"] / plenty["hours_saved_per_day"] > 0.88


def stander(name, edge_m, stood_s, until_s=1800):
    """The fixes of a vehicle that comes to a stand at 07:45."""
    seconds = np.arange(0, until_s, 15)
    places_m = np.interp(seconds, [0, 40, 40 + stood_s, 1800], [edge_m - 400, edge_m, edge_m, edge_m + 290])
    lon, lat = fleets.lonlat(places_m)
    time = pd.Timestamp("2026-03-02 07:45") + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"vehicle_id": name, "time": time, "lon": lon, "lat": lat})


@pytest.mark.parametrize(("standers", "warns"), [(1, False), (5, True)])
def test_a_saving_that_rests_on_a_gridlock_has_a_warning(neo4j, tmp_path, standers, warns):
    stood = [stander(f"x{number}", 650 + 100 * number, 1250) for number in range(standers)]
    workspace = fleets.load(tmp_path, pd.concat([fleets.fleet(stops=False), *stood]))
    run = tbi_graph.find_bottlenecks(workspace=workspace, days=fleets.DATES[0], **WHOLE_QUEUE)
    assert ("Rank 1: most of the saving is time stood in a gridlock" in " ".join(run.notes)) == warns
    explained = tbi_graph.explain("56", workspace=workspace, days=fleets.DATES[0], **WHOLE_QUEUE)
    assert ("stood in a gridlock" in " ".join(explained.notes)) == warns
    whole_day = tbi_graph.rank_whole_day(workspace=workspace, days=fleets.DATES[0])
    assert ("Overall rank 1: most of the saving is time stood in a gridlock" in " ".join(whole_day.notes)) == warns


@pytest.mark.parametrize("until_s", [1540, 1800], ids=["until its data ends", "and drove on"])
@pytest.mark.parametrize(("edge_m", "counts"), [(700, True), (1500, False)])
def test_a_vehicle_that_stood_until_it_seemed_parked_counts_only_in_the_queue(neo4j, tmp_path, edge_m, counts, until_s):
    fixes = fleets.fleet(stops=False)
    saved_h = [
        tbi_graph.find_bottlenecks(workspace=fleets.load(tmp_path / name, own), **WHOLE_QUEUE).rows()[0][
            "hours_saved_per_day"
        ]
        for name, own in (("without", fixes), ("with", pd.concat([fixes, stander("x", edge_m, 1500, until_s)])))
    ]
    assert 3 * (saved_h[1] - saved_h[0]) == pytest.approx(1500 / 3600 * counts, abs=0.1)
