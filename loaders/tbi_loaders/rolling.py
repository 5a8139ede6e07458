"""Tell a file that has moved on to later data, like a rolling `latest.csv`, from one that was corrected.

The two versions are compared id by id. An id is a vehicle, or a feed's segment.
"""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.store.sources import hash_column, stored_rows
from tbi_graph.store.workspace import WorkspaceState

_LEAST_KEPT_SHARE = 0.9
"""A rolling file still has more than this share of its old rows, in the time that both versions cover."""
_LONGEST_LAG_MS = 600_000
"""How far the vehicles of one snapshot may be behind each other."""
_STRAGGLER_SHARE = 0.1
"""This share of the ids may be further behind still."""
_TELLING_COLUMN = {"fixes": "lon_e7", "traversals": "edge_id", "speeds": "speed_kmh"}
"""For each kind of source, a column that a correction would change."""


class Change(NamedTuple):
    """How a file differs from its earlier version."""

    has_rolled_on: bool
    """Whether it is a moving window on the data, and not a correction."""
    rows_lost: int
    """The rows of the earlier version that it lacks, or has changed."""


class _Rows(NamedTuple):
    """One value for each row of a version."""

    id_hash: Ints
    time_ms: Ints
    row_hash: Ints
    """Of the id, the time and the telling column."""
    value_hash: Ints
    """Of the telling column alone."""


class _Periods(NamedTuple):
    """The first and last time of each id in a version, or NaN if it lacks the id."""

    first_ms: Floats
    last_ms: Floats


def compare_versions(state: WorkspaceState, old_key: str, new_key: str) -> Change:
    """Return how two stored versions of a file differ. Two that share no time show a moving window."""
    old_spans = state.manifest.sources[old_key].spans
    new_spans = state.manifest.sources[new_key].spans
    if not old_spans:
        return Change(has_rolled_on=False, rows_lost=0)
    if not new_spans or new_spans[0].first_ms > old_spans[-1].last_ms or new_spans[-1].last_ms < old_spans[0].first_ms:
        return Change(has_rolled_on=True, rows_lost=sum(span.rows for span in old_spans))
    old = _read_rows(state, old_key)
    new = _read_rows(state, new_key)
    is_kept = np.isin(old.row_hash, new.row_hash)
    rows_lost = int(np.count_nonzero(~is_kept))
    if state.manifest.sources[new_key].kind == "speeds":
        if _has_other_times(old, new, is_kept):
            return Change(has_rolled_on=False, rows_lost=rows_lost)
        is_kept = np.isin(old.id_hash + old.time_ms, new.id_hash + new.time_ms)  # a vendor revises as it moves on
    return Change(rows_lost > 0 and _has_rolled_on(old, new, is_kept), rows_lost)


def _has_other_times(old: _Rows, new: _Rows, is_kept: Bools) -> bool:
    """Return whether the new version has the old one's values in their order, though not at their times."""
    old_values, new_values = (rows.value_hash[np.lexsort((rows.time_ms, rows.id_hash))] for rows in (old, new))
    return np.array_equal(old_values, new_values) and not is_kept[old.time_ms >= new.time_ms.min()].all()


def _has_rolled_on(old: _Rows, new: _Rows, is_kept: Bools) -> bool:
    """Return whether the new version has moved to later times, and has lost only rows from before them.

    `is_kept` marks the old rows that it still has.
    """
    ids = np.union1d(old.id_hash, new.id_hash)
    before = _periods(old, ids)
    after = _periods(new, ids)
    is_active = ~_is_idle(before, after)
    if not _is_later(before, after, is_active):
        return False

    id_of_row = np.searchsorted(ids, old.id_hash)
    is_covered = is_active[id_of_row] & (old.time_ms >= after.first_ms[id_of_row])
    if is_covered.any() and is_kept[is_covered].mean() <= _LEAST_KEPT_SHARE:
        return False

    # Corrected times or ids also put rows before their id's first, but all through the file.
    start_ms = np.nanquantile(after.first_ms[is_active], _STRAGGLER_SHARE, method="higher")
    is_explained = is_kept | (old.time_ms < start_ms + _LONGEST_LAG_MS)
    return bool(is_explained.mean() > _LEAST_KEPT_SHARE)


def _has_advanced(before: _Periods, after: _Periods) -> Bools:
    """Mark the ids that now start later and end later."""
    return (after.first_ms > before.first_ms) & (after.last_ms > before.last_ms)


def _is_idle(before: _Periods, after: _Periods) -> Bools:
    """Mark the ids that a live file only repeats, such as a parked vehicle with its last fix."""
    is_unchanged = (after.first_ms == before.first_ms) & (after.last_ms == before.last_ms)
    if _has_advanced(before, after).any():
        return np.asarray(is_unchanged)
    return np.asarray(is_unchanged & (before.first_ms == before.last_ms))


def _is_later(before: _Periods, after: _Periods, is_active: Bools) -> bool:
    """Return whether the active ids start later and end later: most of them each, or all of them together."""
    in_old = is_active & ~np.isnan(before.first_ms)
    in_new = is_active & ~np.isnan(after.first_ms)
    if not in_old.any() or not in_new.any():
        return False
    if _has_advanced(before, after).sum() > (in_old & in_new).sum() / 2:
        return True
    starts_later = after.first_ms[in_new].min() > before.first_ms[in_old].min()
    ends_later = after.last_ms[in_new].max() > before.last_ms[in_old].max()
    return bool(starts_later and ends_later)


def _periods(rows: _Rows, ids: Ints) -> _Periods:
    """Return when each of some sorted ids is first and last seen."""
    id_of_row = np.searchsorted(ids, rows.id_hash)
    time_ms = rows.time_ms.astype(np.float64)
    first_ms = np.full(len(ids), np.nan)
    last_ms = np.full(len(ids), np.nan)
    np.fmin.at(first_ms, id_of_row, time_ms)
    np.fmax.at(last_ms, id_of_row, time_ms)
    return _Periods(first_ms, last_ms)


def _read_rows(state: WorkspaceState, key: str) -> _Rows:
    telling_column = _TELLING_COLUMN[state.manifest.sources[key].kind]
    parts = []
    for table in stored_rows(state, key):
        id_hash = hash_column(table.column(0))
        time_ms = table["time_ms"].to_numpy()
        telling = hash_column(table["travel_time_s" if "travel_time_s" in table.column_names else telling_column])
        parts.append(_Rows(id_hash, time_ms, id_hash + time_ms + (telling << 32), telling))
    return _Rows._make(np.concatenate(column) for column in zip(*parts, strict=True))
