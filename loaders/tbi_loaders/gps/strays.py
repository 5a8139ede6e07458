"""Drop the few fixes whose times lie years from the rest of their file, as after a receiver's week count rolls over."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from tbi_graph.store.sources import DAY_MS
from tbi_loaders.gps.raw import Reading

_FAR_MS = 730 * DAY_MS
_MOST_STRAY_SHARE = 0.1
_MOST_HELD_ROWS = 100_000


def without_strays(tables: Iterable[pa.Table], reading: Reading) -> Iterator[pa.Table]:
    """Yield a file's stored rows. Those far from its first rows' median time wait, and are kept if they are many."""
    usual_ms = None
    held: list[pa.Table] = []
    held_rows = 0
    rows = 0
    for table in tables:
        time_ms = table["time_ms"].to_numpy()
        rows += len(table)
        if not len(table) or held_rows > _MOST_HELD_ROWS:
            yield table
            continue
        usual_ms = usual_ms or np.median(time_ms)
        is_far = np.abs(time_ms - usual_ms) > _FAR_MS
        if is_far.any():
            held.append(table.filter(is_far))
            held_rows += len(held[-1])
        yield table.filter(~is_far) if is_far.any() else table
    if held_rows > min(_MOST_STRAY_SHARE * rows, _MOST_HELD_ROWS):
        yield from held
    else:
        reading.dropped["stray_time"] += held_rows
