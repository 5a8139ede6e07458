"""Show a feed's rows as a load would place them, for a dry run."""

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import ratio
from tbi_graph.dataset.feed_rows import has_a_better
from tbi_graph.network.finder import UNKNOWN, SegmentFinder
from tbi_graph.traffic.feeds.faults import sound_rows
from tbi_graph.traffic.feeds.readings import is_too_fast
from tbi_loaders.files.columns.clocks import possible_instants
from tbi_loaders.gps.raw import Reading

_SHOWN_AS_SAID = ("reference_kmh", "volume", "duration_s", "lane", "vehicle_class")


def placed(stored: pa.Table, reading: Reading) -> pa.Table:
    """Return some stored rows on an edge, at an instant, and with a speed. The others are counted in `reading`."""
    network = reading.network
    edge = SegmentFinder(network).edges_of_column(stored["edge_id"])
    stored_ms = stored["time_ms"].to_numpy()
    instant_ms, _ = possible_instants(stored_ms.astype(np.float64), reading.timezone)
    time_ms = np.where(stored["is_local"].to_numpy(), instant_ms, stored_ms)
    if "speed_kmh" in stored.column_names:
        speed_kmh = stored["speed_kmh"].to_numpy()
        travel_time_s = np.zeros(len(stored))
    else:
        dates, day = np.unique(stored_ms.astype("datetime64[ms]").astype("datetime64[D]"), return_inverse=True)
        length_m = np.array([network.length_on(str(date)) for date in dates])[day, edge]
        travel_time_s = stored["travel_time_s"].to_numpy()
        speed_kmh = ratio(3.6 * length_m, travel_time_s, np.nan).astype(np.float32)

    faults = {"unknown_segment": edge == UNKNOWN, "impossible_speed": is_too_fast(speed_kmh, travel_time_s)}
    if "datasource" in stored.column_names:
        faults["other_datasource"] = has_a_better(edge - UNKNOWN, stored["datasource"].to_numpy())
    usable = sound_rows(len(stored), faults | {"clock_change": np.isnan(time_ms)}, reading.dropped)
    columns = {
        "edge_id": pa.array(network.edge_id, pa.string()).take(edge.clip(0)),
        "time_ms": np.nan_to_num(time_ms).astype(np.int64),
        "speed_kmh": speed_kmh,
    }
    columns |= {name: stored[name] for name in _SHOWN_AS_SAID if name in stored.column_names}
    return pa.table(columns).filter(usable)
