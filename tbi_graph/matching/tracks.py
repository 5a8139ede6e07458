"""Sort rows into tracks: stretches of one vehicle's fixes with no long silence and no new fare.

A track belongs to the local date on which it begins. One that is still going at 04:00 the next
morning is cut there, so that a date depends only on the fixes within a few hours of it.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Ints, inner_kernel, kernel, starts_of

OVERHANG_MS = 4 * 3_600_000


class TrackKeys(NamedTuple):
    """What decides the order of rows and where tracks break."""

    vehicle: Ints
    time_ms: Ints
    until_ms: Ints
    """The end of a traversal; for a fix, its time."""
    label: Ints
    """Changes with the fare, or with the trip that the input names."""
    place: Ints
    """Orders rows of one instant, so that the order of the input cannot matter."""


def sort_rows(rows: TrackKeys) -> Ints:
    """The order by vehicle, time, place and label."""
    return _sort(rows, starts_of(rows.vehicle, 1))


@kernel
def _sort(rows: TrackKeys, start: Ints) -> Ints:
    order, filled = np.empty(len(rows.vehicle), np.int64), start.copy()
    for row, vehicle in enumerate(rows.vehicle):
        order[filled[vehicle]] = row
        filled[vehicle] += 1
    for vehicle in range(len(start) - 1):
        own = order[start[vehicle] : start[vehicle + 1]]
        if not _in_order(rows, own):
            _merge_sort(rows, own, np.empty_like(own))
    return order


@inner_kernel
def _precedes(rows: TrackKeys, a: int, b: int) -> bool:
    if rows.time_ms[a] != rows.time_ms[b]:
        return bool(rows.time_ms[a] < rows.time_ms[b])
    return (rows.until_ms[a], rows.place[a], rows.label[a]) <= (
        rows.until_ms[b],
        rows.place[b],
        rows.label[b],
    )


@inner_kernel
def _in_order(rows: TrackKeys, own: Ints) -> bool:
    at = 1
    while at < len(own) and _precedes(rows, own[at - 1], own[at]):
        at += 1
    return at >= len(own)


@inner_kernel
def _merge_sort(rows: TrackKeys, own: Ints, spare: Ints) -> None:
    width = 1
    while width < len(own):
        for first in range(0, len(own) - width, 2 * width):
            middle, end = first + width, min(first + 2 * width, len(own))
            left, right = first, middle
            for at in range(first, end):
                if right == end or (left < middle and _precedes(rows, own[left], own[right])):
                    spare[at], left = own[left], left + 1
                else:
                    spare[at], right = own[right], right + 1
            for at in range(first, end):
                own[at] = spare[at]
        width *= 2


@kernel
def split_tracks(rows: TrackKeys, order: Ints, midnights_ms: Ints, max_gap_ms: int) -> tuple[Ints, Ints, Ints]:
    """Return the rows of the tracks that begin between the first and last midnight.

    With them come the start of each track among those rows, and the number of its date.
    """
    kept, size = np.empty(len(order), np.int64), 0
    start, day, tracks = np.empty(len(order) + 1, np.int64), np.empty(len(order), np.int64), 0
    leader, owned, cut_ms = 0, False, 0
    for at, row in enumerate(order):
        before, time_ms = order[at - 1], rows.time_ms[row]
        begins = at == 0 or rows.vehicle[row] != rows.vehicle[before]
        if not begins and time_ms != rows.time_ms[before]:
            silent = time_ms - rows.until_ms[before] > max_gap_ms
            begins = silent or time_ms >= cut_ms or rows.label[row] != rows.label[leader]
        if begins:
            leader, following = row, np.searchsorted(midnights_ms, time_ms, side="right")
            owned = 0 < following < len(midnights_ms)
            cut_ms = midnights_ms[min(following, len(midnights_ms) - 1)] + OVERHANG_MS
            if owned:
                start[tracks], day[tracks] = size, following - 1
                tracks += 1
        if owned:
            kept[size] = row
            size += 1
    start[tracks] = size
    return kept[:size], start[: tracks + 1], day[:tracks]
