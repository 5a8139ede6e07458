"""One traffic gives one answer, however it is delivered."""

import os

import numpy as np
import pytest

import deliveries
import tbi_graph
from deliveries import HOURS, ZONE
from tbi_loaders import load_counts, load_roads, load_speeds

SEEDS = range(int(os.environ.get("TBI_DELIVERY_SEEDS", "6")))
SAME = ("edge_id", "queue_m", "onset", "clearing", "days_active")


def answer(workspace):
    return tbi_graph.find_bottlenecks(workspace=workspace, resamples=0, engine="local", **HOURS).rows()


@pytest.mark.parametrize("seed", SEEDS)
def test_any_delivery_gives_the_answer_of_a_plain_load(neo4j, tmp_path, seed):
    rng = np.random.default_rng(seed)
    truth = deliveries.traffic(rng)
    load_roads(deliveries.roads(), workspace=tmp_path / "plain")
    load_speeds(deliveries.plain(truth), tz=ZONE, workspace=tmp_path / "plain")

    here = {"workspace": tmp_path / "delivered"}
    first_roads = [deliveries.roads(), deliveries.roads(step_deg=0.008)][rng.integers(2)]
    load_roads(first_roads, **here)
    zone = [ZONE, None, "America/New_York"][rng.integers(3)]
    for kind, name, table in deliveries.files(rng, truth):
        table.to_csv(tmp_path / name, index=False)
        if kind == "counts":
            load_counts(tmp_path / name, **here)
        else:
            last_speeds = tmp_path / name
            load_speeds(last_speeds, tz=zone, **here)
    load_roads(deliveries.roads(), **here)
    assert load_speeds(last_speeds, tz=ZONE, **here).skipped

    [expected] = answer(tmp_path / "plain")
    [found] = answer(here["workspace"])
    assert [found[name] for name in SAME] == [expected[name] for name in SAME]
    assert found["delay_h_per_day"] == pytest.approx(expected["delay_h_per_day"], rel=1e-4)
    assert tbi_graph.status(**here)["speeds"]["completeness"] == 1
