"""What a list says of its single rows."""

import pandas as pd
import pytest

import feeds
import fleets
import tbi_graph
from tbi_graph.analyses.bottlenecks.ranking.doubts import notes_by_rank
from tbi_graph.runs.notes import Note


@pytest.fixture(scope="module")
def two_queues(neo4j, tmp_path_factory):
    """A queue behind edge 56, whose traffic all goes on into a lesser one."""
    return fleets.load(tmp_path_factory.mktemp("two"), fleets.fleet(stops=False, next_queue_mps=1.5))


def test_rows_with_the_same_doubt_share_a_note():
    a, b = Note("one", "a."), Note("other", "b.")
    notes = notes_by_rank([("w", [a]), ("x", []), ("y", [b, a]), ("z", [a])])
    assert notes == ["Ranks 1, 3 and 4: a.", "Rank 3: b."]
    assert notes[0].details["edge_ids"] == ["w", "y", "z"]


def test_the_whole_day_tells_a_row_the_doubts_that_its_own_part_does(two_queues):
    alone = tbi_graph.find_bottlenecks(workspace=two_queues, start="06:00", end="10:00")
    on_rows = [note for note in alone.notes if note.startswith("Rank ")]
    assert any(note.startswith("Rank 1: most of its traffic goes on into the queue of rank 2") for note in on_rows)
    assert any(note.startswith("Rank 2: most trajectories end just beyond it") for note in on_rows)
    whole_day = tbi_graph.rank_whole_day(workspace=two_queues)
    overall = {note.replace("Overall rank", "Rank") for note in whole_day.notes if note.startswith("Overall")}
    assert overall == set(on_rows)
    assert not any("asked for" in note for note in whole_day.notes)


def test_a_next_queue_that_the_whole_day_does_not_list_is_named_by_its_edge(two_queues):
    run = tbi_graph.rank_whole_day(workspace=two_queues, k=1)
    [row] = run.rows("bottlenecks")
    assert any(f"the queue of an unnamed road ({row['next_bottleneck']})" in note for note in run.notes)


def test_an_included_edge_in_a_longer_queue_names_its_head(two_queues):
    run = tbi_graph.find_bottlenecks(workspace=two_queues, k=2, include=["56", "45"], **fleets.PEAK)
    assert [row["edge_id"] for row in run.rows()] == ["56", "45"]
    assert "Rank 2: most of its queue is part of a longer one, whose head is 56." in run.notes


def test_an_included_edge_with_no_data_shows_no_delay_rather_than_zero(neo4j, tbi, tmp_path):
    fixes = fleets.fleet(stops=False)
    fleets.load(tmp_path, fixes[fixes["lon"] < fleets.lonlat(1500)[0]])
    shown = tbi("bottlenecks", "-k", "2", "--include", "89", "--from", "07:30", "--workspace", tmp_path).out
    [line] = [line for line in shown.splitlines() if " 89 " in line]
    assert line.partition(" 89 ")[2].split()[:4] == ["–"] * 4
    assert "Rank 2: nothing measured it in these hours" in shown


def test_a_queue_that_is_older_than_the_evidence_may_hold_a_second_bottleneck(two_queues):
    def is_noted(start):
        run = tbi_graph.find_bottlenecks(workspace=two_queues, start=start, end="08:30")
        return any(note["code"] == "began_earlier" for note in run.to_dict()["note_details"])

    assert (is_noted("07:30"), is_noted("08:00")) == (False, True)


def test_a_segment_that_was_read_on_one_day_does_not_make_the_usual_wait(neo4j, tmp_path):
    rows = feeds.readings(dates=[str(day.date()) for day in pd.bdate_range("2026-03-02", periods=15)])
    is_tail = rows["tmc_code"] == feeds.IDS[feeds.TAIL]
    rows.loc[is_tail & (rows["speed"] == feeds.QUEUE_MPH), "speed"] = 5
    workspace = feeds.load(tmp_path, rows[~is_tail | (rows["measurement_tstamp"] < "2026-03-03")])
    run = tbi_graph.find_bottlenecks(workspace=workspace, k=1, **feeds.PEAK)
    assert run.rows()[0]["delay_s_per_vehicle"] == pytest.approx(2 * feeds.LOST_S, rel=0.05)
    assert "Rank 1: part of its queue has readings on few of the days, so it may usually be shorter." in run.notes
