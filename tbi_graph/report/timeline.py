"""A typical day's speeds, slot by slot, for the report's slider."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tbi_graph.arrays import ratio
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import Baseline, tells_speed
from tbi_graph.traffic.periods import DAY_S
from tbi_graph.traffic.traversals import Traversals

_BANDS = (0.15, 0.33, 0.6)  # of the free-flow speed, as in page/widgets.js
_FEWEST_VEHICLES = 3
_SLOWEST = 20


def speed_bands(network: Network, baseline: Baseline, parts: Iterable[Traversals], slot_s: int) -> dict[str, Any]:
    """For each observed edge, a digit for each slot: 0 if unobserved, and then 1 (slowest) to 4."""
    slots = DAY_S // slot_s
    slowness, vehicles = np.zeros((2, len(network) * slots), np.float32)
    for whole in parts:
        part = whole.take(tells_speed(network, whole))
        cell = part.edge.astype(np.int64) * slots + ((part.enter_s + part.leave_s) / 2 % DAY_S // slot_s).astype(
            np.int64
        )
        times_free = (part.leave_s - part.enter_s) / (baseline.free_pace[part.edge] * part.driven_m)
        # A capped geometric mean, so that one day's incident does not colour the typical day.
        np.add.at(slowness, cell, np.log(times_free.clip(1, _SLOWEST), dtype=np.float32))
        np.add.at(vehicles, cell, np.float32(1))
    rows = np.flatnonzero((vehicles >= _FEWEST_VEHICLES).reshape(-1, slots).any(axis=1))
    slowness, vehicles = (total.reshape(-1, slots)[rows] for total in (slowness, vehicles))
    band = np.where(
        vehicles >= _FEWEST_VEHICLES, 1 + np.digitize(np.exp(-ratio(slowness, vehicles)), _BANDS), 0
    ).astype(np.uint8)
    seen = np.flatnonzero(band.any(axis=0))
    first, end = (int(seen[0]), int(seen[-1]) + 1) if len(seen) else (0, 1)
    band = band[:, first:end]
    return {
        "rows": rows.tolist(),
        "speeds": [(row + ord("0")).tobytes().decode() for row in band],
        "first_s": first * slot_s,
        "slot_s": slot_s,
        "slots": end - first,
        "slow_km": (network.length_m[rows] @ np.isin(band, (1, 2)) / 1000).round(2).tolist(),
    }
