"""Counts, the volumes that follow from them, and a fleet's share."""

import numpy as np
import pandas as pd
import pytest

import fleets
import tbi_graph
from builders import corridor
from tbi_graph import InputError
from tbi_graph.traffic.counts.probe_share import estimate_share
from tbi_graph.traffic.counts.volumes import DAILY_PROFILE, WEEKEND, WORKDAY, for_every_edge, through_the_day
from tbi_loaders import load_counts
from tbi_loaders.counts import read_count_list
from tbi_loaders.options import ReadOptions
from tbi_loaders.roads.formats import read_network

ROAD = corridor(500, 500)


def counted(tmp_path, text, network=ROAD):
    (tmp_path / "counts.csv").write_text(text)
    return through_the_day(read_count_list(tmp_path / "counts.csv", ReadOptions(), network, "Europe/Berlin").counts)


@pytest.mark.parametrize(
    ("text", "vph"),
    [
        ("edge_id,vehicles_per_hour\n01,600", 600),
        ('edge_id,AADT\n01,"10,000"', 630 * 1.06),
        ("edge_id,date,count\n01,2026-03-02,10500", 630 * 1.06),
        ("edge_id,date,count\n01,2026-03-08,8000", 630 * 1.06),
        ("edge_id,hour,count\n01,8,600\n01,9,100", 600),
        ("edge_id,hour,count\n01,7,690", 630),
        ("edge_id,hour,lane,count\n01,8,1,400\n01,8,2,200", 600),
        ("link,timestamp,volume\n01,2026-03-02 08:00,100\n01,2026-03-02 08:15,200", 600),
        ("link,timestamp,volume\n01,2026-03-02T07:00Z,600\n01,2026-03-07T07:00Z,5", 600),
        ("link,date,time,volume\n01,2026-03-02,08:00,500\n01,2026-03-03,08:00,700\nnone,2026-03-03,08:00,1", 600),
    ],
)
def test_the_volume_at_eight_on_a_workday(tmp_path, text, vph):
    assert counted(tmp_path, text).volume_vph[0, WORKDAY, 32] == pytest.approx(vph)


def test_the_profile_is_of_a_whole_day():
    assert DAILY_PROFILE[[WORKDAY, WEEKEND]].sum(axis=1) == pytest.approx(1)


def test_a_two_way_roads_aadt_is_halved(tmp_path):
    network = read_network(pd.DataFrame({"id": ["a"], "oneway": "no", "geometry": ROAD.geometry[:1]}))
    assert counted(tmp_path, "id,aadt\na,1000", network).volume_vph[:, WORKDAY].sum(axis=1) / 4 == pytest.approx(
        [530, 530]
    )


def test_an_aadt_is_more_on_a_friday_than_on_a_sunday(tmp_path):
    volumes = for_every_edge(ROAD, counted(tmp_path, "id,aadt\n01,1000"))
    quarters = np.arange(96)
    days = [volumes.at(np.zeros_like(quarters), f"2026-03-0{day}", quarters).sum() / 4 for day in range(2, 9)]
    assert days == pytest.approx([1050, 1050, 1050, 1050, 1100, 900, 800])


def test_counts_of_no_known_edge_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"1 unknown edge.*'x'.*'01'"):
        counted(tmp_path, "edge_id,count\nx,5")


def test_the_interval_holds_the_true_share_nineteen_times_in_twenty():
    rng = np.random.default_rng(0)
    traffic = rng.lognormal(6, 0.7, (400, 30))
    estimates = map(estimate_share, rng.poisson(0.05 * traffic * rng.gamma(10, 0.1, traffic.shape)), traffic)
    assert 0.88 < np.mean([estimate["low"] <= 0.05 <= estimate["high"] for estimate in estimates]) < 0.99


def test_counts_scale_a_fleets_delay_unless_they_disagree(neo4j, tmp_path):
    here = {"workspace": fleets.load(tmp_path, fleets.fleet(stops=False))}
    [own] = tbi_graph.find_bottlenecks(**fleets.PEAK, **here).rows()
    counts = pd.DataFrame({"edge_id": ["12", "23", "67", "78"], "vehicles_per_hour": 150})
    assert load_counts(counts, **here).status["probe_share"]["share"] == pytest.approx(15 / 150, rel=0.1)
    run = tbi_graph.find_bottlenecks(**fleets.PEAK, **here)
    low, high = run.parameters["probe_share_interval"]
    assert low < 0.1 < high
    assert run.rows()[0]["delay_h"] == pytest.approx(own["delay_h"] / run.parameters["probe_share"], rel=0.01)

    tbi_graph.delete_counts(**here)
    load_counts(counts.assign(vehicles_per_hour=[20, 30, 40, 3000]), **here)
    run = tbi_graph.find_bottlenecks(**fleets.PEAK, **here)
    assert run.parameters["probe_share"] is None
    assert any("differs too much" in note for note in run.notes)
