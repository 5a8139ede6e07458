"""One event is one row, however many approaches it blocks."""

import numpy as np
import pytest

import fleets
from builders import network_of
from tbi_graph import find_cascades

MAIN_ROAD = ["ab", "bc", "cd", "de"]
SIDE_STREET = ["xy", "yc", "cz"]
NODES = {name: (200 * number, 0) for number, name in enumerate("abcde")}
NODES |= {"x": (400, -400), "y": (400, -200), "z": (400, 200)}
CROSSING = network_of(NODES, [tuple(edge) for edge in MAIN_ROAD + SIDE_STREET])


def traffic(route, lost_s, from_min=0, to_min=0):
    """A vehicle a minute from 07:00. Those that leave between two minutes lose some time on some edges."""
    minute = np.arange(120)
    is_held_up = (minute >= from_min) & (minute < to_min)
    seconds = [20 + lost_s.get(edge, 0) * is_held_up for edge in route]
    return route, np.column_stack([7 * 3600 + 60 * minute, *seconds]).cumsum(axis=1)


@pytest.mark.parametrize(
    ("main_queue", "side_from_min", "edges_by_head"),
    [
        (["ab", "bc"], 45, {"bc": ["ab", "bc", "yc"]}),
        (["ab", "bc"], 20, {"bc": ["ab", "bc"], "yc": ["yc"]}),
        (["ab", "bc"], 85, {"bc": ["ab", "bc"], "yc": ["yc"]}),
        (["bc", "cd"], 45, {"cd": ["bc", "cd"], "yc": ["yc"]}),
    ],
    ids=["together", "one long before", "one after the other", "at two junctions"],
)
def test_the_approaches_of_a_blocked_junction_are_one_cascade(
    neo4j, tmp_path, main_queue, side_from_min, edges_by_head
):
    days = {date: [traffic(MAIN_ROAD, {}), traffic(SIDE_STREET, {})] for date in fleets.DATES}
    days["2026-03-05"] = [
        traffic(MAIN_ROAD, dict.fromkeys(main_queue, 200), 40, 70),
        traffic(SIDE_STREET, {"yc": 200}, side_from_min, side_from_min + 25),
    ]
    rows = find_cascades("2026-03-05", workspace=fleets.load_passages(tmp_path, CROSSING, days)).rows()
    assert {row["head_edge_id"]: sorted(row["edge_ids"]) for row in rows} == edges_by_head
    assert sum(row["excess_delay_h"] for row in rows) == pytest.approx((30 * 400 + 25 * 200) / 3600, rel=0.05)
    assert rows[0]["reach_m"] == 400
