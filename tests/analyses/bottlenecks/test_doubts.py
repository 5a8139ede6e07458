"""What a list says of its single rows."""

import pytest

import fleets
import tbi_graph
from tbi_graph.analyses.bottlenecks.ranking.doubts import Doubt, notes_by_rank


@pytest.fixture(scope="module")
def two_queues(neo4j, tmp_path_factory):
    """A queue behind edge 56, whose traffic all goes on into a lesser one."""
    return fleets.load(tmp_path_factory.mktemp("two"), fleets.fleet(stops=False, next_queue_mps=1.5))


def test_rows_with_the_same_doubt_share_a_note():
    a, b = Doubt("one", "a"), Doubt("other", "b")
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
