"""Each observed road's speed through the day, on workdays and at weekends, packed small."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.report.views.common import BLUE, YELLOW
from tbi_graph.runs.measuring.speeds import samples_by_day
from tbi_graph.runs.study import Study
from tbi_graph.traffic.periods import DAY_S, day_type
from tbi_graph.traffic.samples import SpeedSamples

_SLOTS_S = (300, 900, 1800, 3600)
_MOST_CELLS = 1_000_000
"""Slots are as short as keeps the roads' slots under so many, which bounds the size of the page."""
_SAMPLES_IN_A_SLOT = 10
_FIRST_CODE = 0x3F  # the codes from here to the end of ASCII need no escape in JSON, but for the backslash
_KMH_CODES = 63
_FASTEST_KMH = 160


def speed_profiles(study: Study, observations: Ints) -> dict[str, Any]:
    """Return, for each type of a study's days, a text for each observed edge. page/charts/profile.js reads them.

    A text has two characters for each slot: its speed, and `1` if that rests on enough samples, else `0`.
    A slot with no sample is a space.
    """
    rows = np.flatnonzero(observations)
    slot_s = _slot_s(study, observations[rows])
    position = np.cumsum(observations > 0) - 1
    types = []
    days_observed = np.zeros(len(rows), np.int64)
    for type_name, colour in (("workdays", BLUE), ("weekends", YELLOW)):
        dates = [date for date in study.period.dates if day_type(date, study.scope.holidays) == type_name]
        if dates:
            speed_kmh, samples, days = _totals(samples_by_day(study.state, dates), position, len(rows), slot_s)
            texts = _texts(speed_kmh, samples, study.fewest_samples)
            types.append({"name": type_name, "colour": colour, "texts": texts})
            days_observed += days
    return {
        "rows": rows.tolist(),
        "free_kmh": np.rint(3.6 / study.baseline.free_pace[rows]).astype(int).tolist(),
        "days_observed": days_observed.tolist(),
        "samples": "readings" if study.is_feed else "probe vehicles",
        "fewest_samples": study.fewest_samples,
        "slot_s": slot_s,
        "codes": {"first": _FIRST_CODE, "count": _KMH_CODES, "fastest_kmh": _FASTEST_KMH},
        "types": types,
    }


def _slot_s(study: Study, observations: Ints) -> int:
    """Return the shortest slot that the page has room for, and that a busy road has enough samples in."""
    hours = max(np.count_nonzero(day.quarter_counts) for day in study.state.days.values()) / 4
    samples_a_second = np.quantile(observations, 0.9) / (min(hours, 24) * 3600)
    for slot_s in _SLOTS_S:
        fits = len(observations) * DAY_S // slot_s <= _MOST_CELLS
        if fits and slot_s >= (study.interval_s or _SAMPLES_IN_A_SLOT / samples_a_second):
            return slot_s
    return _SLOTS_S[-1]


def _totals(
    days: Iterable[Iterable[SpeedSamples]], position: Ints, edges: int, slot_s: int
) -> tuple[Floats, Floats, Ints]:
    """Return the space-mean speed and the samples by edge and slot, and each edge's days. `position` gives its row."""
    slots = DAY_S // slot_s
    metres, seconds, samples = np.zeros((3, edges * slots))
    days_observed = np.zeros(edges, np.int64)
    for parts in days:
        is_observed = np.zeros(edges, np.bool_)
        for part in parts:
            middle_s = (part.start_s + part.end_s) / 2 % DAY_S
            cell = position[part.edge] * slots + (middle_s // slot_s).astype(np.int64)
            metres += np.bincount(cell, part.metres, len(metres))
            seconds += np.bincount(cell, part.seconds, len(metres))
            samples += np.bincount(cell, minlength=len(metres))
            is_observed[position[part.edge]] = True
        days_observed += is_observed
    return 3.6 * ratio(metres, seconds).reshape(edges, slots), samples.reshape(edges, slots), days_observed


def _texts(speed_kmh: Floats, samples: Floats, fewest_samples: int) -> list[str]:
    """Code each speed by its square root, so that slow ones are told apart best."""
    speed_code = _FIRST_CODE + np.rint(np.sqrt(speed_kmh / _FASTEST_KMH).clip(0, 1) * _KMH_CODES)
    pairs = np.stack([np.where(samples > 0, speed_code, ord(" ")), ord("0") + (samples >= fewest_samples)], axis=2)
    return [row.tobytes().decode().replace(" 0", " ").rstrip() for row in pairs.astype(np.uint8)]
