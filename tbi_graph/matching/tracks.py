"""Sort rows into tracks: stretches of one vehicle's fixes with no long silence and no new fare.

A track belongs to the local date on which it begins. One that is still going at 04:00 the next
morning is cut there, so that a date depends only on the fixes within a few hours of it.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Ints, inner_kernel, kernel, starts_of

OVERHANG_MS = 4 * 3_600_000
"""How long a track may go on after the end of its date."""


class TrackKeys(NamedTuple):
    """The columns that decide the order of rows and where tracks break."""

    vehicle: Ints
    """Vehicles are numbered from 0."""
    time_ms: Ints
    until_ms: Ints
    """The end of a traversal; for a fix, its time."""
    label: Ints
    """Changes with the fare, or with the trip that the input names."""
    place: Ints
    """Orders rows of one instant, so that the order of the input cannot matter."""


def sort_rows(rows: TrackKeys) -> Ints:
    """Return the row numbers in order of vehicle, time, end time, place and label."""
    vehicle_start = starts_of(rows.vehicle, 1)
    return _sort(rows, vehicle_start)


@kernel
def _sort(rows: TrackKeys, vehicle_start: Ints) -> Ints:
    """Return the sorted row numbers. They are grouped by vehicle first, since most vehicles are then in order."""
    order = np.empty(len(rows.vehicle), np.int64)
    next_free = vehicle_start.copy()
    for row, vehicle in enumerate(rows.vehicle):
        order[next_free[vehicle]] = row
        next_free[vehicle] += 1
    for vehicle in range(len(vehicle_start) - 1):
        vehicle_order = order[vehicle_start[vehicle] : vehicle_start[vehicle + 1]]
        if not _is_sorted(rows, vehicle_order):
            _merge_sort(rows, vehicle_order, np.empty_like(vehicle_order))
    return order


@inner_kernel
def _precedes(rows: TrackKeys, first: int, second: int) -> bool:
    """Return whether one row of a vehicle sorts before another, or equal to it."""
    if rows.time_ms[first] != rows.time_ms[second]:
        return bool(rows.time_ms[first] < rows.time_ms[second])
    first_key = (rows.until_ms[first], rows.place[first], rows.label[first])
    second_key = (rows.until_ms[second], rows.place[second], rows.label[second])
    return first_key <= second_key


@inner_kernel
def _is_sorted(rows: TrackKeys, order: Ints) -> bool:
    """Return whether the row numbers of one vehicle are in order."""
    index = 1
    while index < len(order) and _precedes(rows, order[index - 1], order[index]):
        index += 1
    return index >= len(order)


@inner_kernel
def _merge_sort(rows: TrackKeys, order: Ints, scratch: Ints) -> None:
    """Sort the row numbers of one vehicle in place, by merging runs of doubling width. `scratch` is as long."""
    width = 1
    while width < len(order):
        for first in range(0, len(order) - width, 2 * width):
            middle = first + width
            end = min(first + 2 * width, len(order))
            left = first
            right = middle
            for index in range(first, end):
                if right == end or (left < middle and _precedes(rows, order[left], order[right])):
                    scratch[index] = order[left]
                    left += 1
                else:
                    scratch[index] = order[right]
                    right += 1
            for index in range(first, end):
                order[index] = scratch[index]
        width *= 2


@kernel
def split_tracks(rows: TrackKeys, order: Ints, midnights_ms: Ints, max_gap_ms: int) -> tuple[Ints, Ints, Ints]:
    """Split sorted rows into tracks, and return those that begin between the first and the last midnight.

    The result is `(kept, track_start, track_day)`. Track t is the rows `kept[track_start[t]:track_start[t + 1]]`,
    and its date is the one that begins at `midnights_ms[track_day[t]]`.
    """
    kept = np.empty(len(order), np.int64)
    track_start = np.empty(len(order) + 1, np.int64)
    track_day = np.empty(len(order), np.int64)
    kept_count = 0
    track_count = 0

    # These describe the track that is under way.
    first_row = 0
    is_wanted = False
    cut_ms = 0

    for index, row in enumerate(order):
        previous_row = order[index - 1]
        time_ms = rows.time_ms[row]
        begins_track = index == 0 or rows.vehicle[row] != rows.vehicle[previous_row]
        if not begins_track and time_ms != rows.time_ms[previous_row]:  # rows of one instant stay together
            was_silent = time_ms - rows.until_ms[previous_row] > max_gap_ms
            begins_track = was_silent or time_ms >= cut_ms or rows.label[row] != rows.label[first_row]
        if begins_track:
            first_row = row
            next_midnight = np.searchsorted(midnights_ms, time_ms, side="right")
            is_wanted = 0 < next_midnight < len(midnights_ms)
            cut_ms = midnights_ms[min(next_midnight, len(midnights_ms) - 1)] + OVERHANG_MS
            if is_wanted:
                track_start[track_count] = kept_count
                track_day[track_count] = next_midnight - 1
                track_count += 1
        if is_wanted:
            kept[kept_count] = row
            kept_count += 1
    track_start[track_count] = kept_count
    return kept[:kept_count], track_start[: track_count + 1], track_day[:track_count]
