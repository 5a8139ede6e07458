"""A typical day's speeds, slot by slot, for the report's slider."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tbi_graph.arrays import Ints, ratio
from tbi_graph.network.model import Network
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.periods import DAY_S
from tbi_graph.traffic.samples import SpeedSamples

_BAND_LIMITS = (0.15, 0.33, 0.6)  # shares of the free-flow speed, as in page/widgets.js
_UNOBSERVED = 0
_SLOW_BANDS = (1, 2)
_MOST_TIMES_FREE = 20


def speed_bands(
    network: Network, baseline: Baseline, parts: Iterable[SpeedSamples], slot_s: int, fewest_samples: int
) -> dict[str, Any]:
    """Return, for each observed edge, a text with a digit for each slot: 0 if unobserved, else 1 (slowest) to 4."""
    edges, bands = _bands(len(network), baseline, parts, slot_s, fewest_samples)
    observed_slots = np.flatnonzero(bands.any(axis=0))
    first_slot = int(observed_slots[0]) if len(observed_slots) else 0
    end_slot = int(observed_slots[-1]) + 1 if len(observed_slots) else 1
    bands = bands[:, first_slot:end_slot]
    slow_m = network.length_m[edges] @ np.isin(bands, _SLOW_BANDS)
    return {
        "rows": edges.tolist(),
        "speeds": [(row + ord("0")).tobytes().decode() for row in bands],
        "first_s": first_slot * slot_s,
        "slot_s": slot_s,
        "slots": end_slot - first_slot,
        "slow_km": (slow_m / 1000).round(2).tolist(),
    }


def _bands(
    edge_count: int, baseline: Baseline, parts: Iterable[SpeedSamples], slot_s: int, fewest_samples: int
) -> tuple[Ints, Ints]:
    """Return the edges that are ever observed, and their bands by slot.

    The speed is a capped geometric mean, so that one day's incident does not colour the typical day.
    """
    slots = DAY_S // slot_s
    log_slowness = np.zeros(edge_count * slots, np.float32)
    sample_count = np.zeros(edge_count * slots, np.float32)
    for samples in parts:
        middle_s = (samples.start_s + samples.end_s) / 2 % DAY_S
        cell = samples.edge.astype(np.int64) * slots + (middle_s // slot_s).astype(np.int64)
        times_free = (samples.seconds / baseline.free_s(samples)).clip(1, _MOST_TIMES_FREE)
        np.add.at(log_slowness, cell, np.log(times_free, dtype=np.float32))
        np.add.at(sample_count, cell, np.float32(1))

    observed = (sample_count >= fewest_samples).reshape(edge_count, slots)
    edges = np.flatnonzero(observed.any(axis=1))
    mean_log = ratio(log_slowness.reshape(edge_count, slots)[edges], sample_count.reshape(edge_count, slots)[edges])
    bands = 1 + np.digitize(np.exp(-mean_log), _BAND_LIMITS)
    return edges, np.where(observed[edges], bands, _UNOBSERVED).astype(np.uint8)
