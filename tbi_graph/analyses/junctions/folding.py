"""Probes' paths through a signal, folded over one cycle, for the report to draw."""

from typing import TypedDict

import numpy as np

from tbi_graph.junctions.inspection import Inspection

_MOST_PATHS = 60
_BEFORE_M = 200.0
_BEYOND_M = 80.0


class Folded(TypedDict):
    """The paths of one approach's main movement."""

    edge_id: str
    paths: list[list[tuple[int, int]]]
    """Each vehicle's fixes: seconds after the start of the green in which it crossed, and metres past the line."""


def folded_paths(inspection: Inspection, group: int) -> list[Folded]:
    """Return an even sample of the paths on each approach of a junction that has a green."""
    signal = inspection.signal(group)
    survey = inspection.survey
    courses = survey.courses
    folded: list[Folded] = []
    for edge in survey.entries(group):
        if signal is None or edge not in signal.greens:
            continue
        green = signal.greens[edge]
        own = signal.under_plan(survey.passages(edge).main_movement())
        own = own.take(np.unique(np.linspace(0, len(own.row) - 1, _MOST_PATHS).astype(np.int64)))
        began_s = green.start_s + green.cycle_s * green.number(own.crossings.middle_s)
        paths = []
        for row, start_s in zip(own.row, began_s, strict=True):
            fixes = courses.fixes_around(row, _BEFORE_M, _BEYOND_M)
            seconds = (courses.sightings.time_s[fixes] - start_s).round().astype(int).tolist()
            metres = (courses.fix_m[fixes] - courses.end_m[row]).round().astype(int).tolist()
            paths.append(list(zip(seconds, metres, strict=True)))
        folded.append({"edge_id": courses.network.edge_id[edge], "paths": paths})
    return folded
