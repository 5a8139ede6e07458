"""Tell a file that has moved on to later data, like a rolling `latest.csv`, from one that was corrected."""

import numpy as np

from tbi_graph.arrays import Ints
from tbi_graph.store.sources import hash_column, stored_rows
from tbi_graph.store.workspace import WorkspaceState

_LEAST_KEPT_SHARE = 0.9
"""A rolling file still has more than this share of its old rows, in the time that both versions cover."""
_TELLING_COLUMN = {"fixes": "lon_e7", "traversals": "edge_id", "speeds": "speed_kmh"}
"""For each kind of source, a column that a correction would change."""


def has_rolled_on(state: WorkspaceState, old_key: str, new_key: str) -> bool:
    """Return whether two stored versions of a file show a moving window on the data, and not a correction.

    They do if they share no time, or if the new one starts later, ends later, and still has
    nearly all of the old rows between.
    """
    old_spans = state.manifest.sources[old_key].spans
    new_spans = state.manifest.sources[new_key].spans
    if not old_spans:
        return False
    if not new_spans:
        return True
    old_first_ms = old_spans[0].first_ms
    old_last_ms = old_spans[-1].last_ms
    new_first_ms = new_spans[0].first_ms
    new_last_ms = new_spans[-1].last_ms
    if new_first_ms > old_last_ms or new_last_ms < old_first_ms:
        return True
    if new_first_ms <= old_first_ms or new_last_ms <= old_last_ms:
        return False
    old_rows = _row_hashes(state, old_key, new_first_ms, old_last_ms)
    new_rows = _row_hashes(state, new_key, new_first_ms, old_last_ms)
    return bool(np.isin(old_rows, new_rows).mean() > _LEAST_KEPT_SHARE)


def _row_hashes(state: WorkspaceState, key: str, first_ms: int, last_ms: int) -> Ints:
    """Return a hash of the id, time and telling column of each of a source's rows between two times, inclusive."""
    hashes = []
    for table in stored_rows(state, key):
        time_ms = table["time_ms"].to_numpy()
        telling = hash_column(table[_TELLING_COLUMN[state.manifest.sources[key].kind]])
        row_hash = hash_column(table.column(0)) + time_ms + (telling << 32)
        hashes.append(row_hash[(time_ms >= first_ms) & (time_ms <= last_ms)])
    return np.concatenate(hashes)
