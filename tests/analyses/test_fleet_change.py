"""A fleet that changes between two sets of days is no change in the traffic."""

import pandas as pd

import fleets
import tbi_graph
from fleets import DATES


def test_more_probes_outside_the_queue_do_not_ease_it(neo4j, tmp_path):
    early = fleets.fleet(DATES[1:2], headway_s=70, hours=(6, 7), stops=False)
    early["vehicle_id"] += " early"
    fleets.load(tmp_path, pd.concat([fleets.fleet(DATES[:2], stops=False), early]))
    run = tbi_graph.before_after(DATES[0], DATES[1], start="06:00", end="09:00", workspace=tmp_path)
    assert [row["verdict"] for row in run.rows()] == ["unclear"]
    assert any("sways the verdict" in note for note in run.notes)
