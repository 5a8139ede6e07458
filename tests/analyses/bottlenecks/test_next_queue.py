"""A feed shows no turns, so the queue that its traffic goes on into is a guess."""

import pandas as pd
import pytest

import tbi_graph
from builders import network_of
from fleets import PEAK, load_road
from tbi_loaders import load_speeds


@pytest.mark.parametrize(("has_side_streets", "next_head"), [(False, "67"), (True, None)])
def test_traffic_is_not_taken_to_pass_many_junctions_without_turning(neo4j, tmp_path, has_side_streets, next_head):
    nodes = {number: (100 * number, 0) for number in range(9)}
    edges = [(number, number + 1) for number in range(8)]
    if has_side_streets:
        sides = {
            (number, f"{side}{number}"): (100 * number, north_m)
            for number in range(1, 7)
            for side, north_m in (("n", 100), ("s", -100))
        }
        nodes |= {end: place for (_, end), place in sides.items()}
        edges += list(sides)
    road = network_of(nodes, edges)
    load_road(tmp_path, road)
    times = pd.date_range("2026-03-02 06:00", "2026-03-02 10:00", freq="5min")
    readings = pd.MultiIndex.from_product([road.edge_id, times], names=["edge_id", "timestamp"]).to_frame(index=False)
    is_queued = readings["edge_id"].isin(["01", "67"]) & readings["timestamp"].dt.hour.between(7, 8)
    load_speeds(readings.assign(speed_kmh=is_queued.map({True: 4, False: 36})), workspace=tmp_path)

    run = tbi_graph.find_bottlenecks(workspace=tmp_path, **PEAK)
    assert {row["edge_id"]: row["next_bottleneck"] for row in run.rows()} == {"01": next_head, "67": None}
    assert any("probably goes on into" in note for note in run.notes) == (next_head is not None)
