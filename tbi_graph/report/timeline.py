"""A typical day's speeds, slot by slot, for the report's slider."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.runs.measuring.speeds import samples_by_day
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import SPEED_BANDS, Row
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE
from tbi_graph.traffic.periods import DAY_S, format_clock

UNOBSERVED = 0
_SLOW_BANDS = (1, 2)
_MOST_TIMES_FREE = 20
_SHORT_DAY_MS = 6 * 3_600_000


class TypicalDay(NamedTuple):
    """The speeds of some days pooled, from the first slot that has any to the last."""

    dates: list[str]
    fewest_days: int
    """On how many of them an edge must have been observed in a slot."""
    first_s: int
    slot_s: int
    edges: Ints
    bands: Ints
    """By edge and slot: `UNOBSERVED`, or from 1 (slowest) to 4."""
    slow_km: Floats
    """The length in each band but the fastest (rows), in each slot."""

    @property
    def worst_slot(self) -> int:
        """The slot with most road in the two slowest bands, and of several, with most in the next."""
        return int(np.lexsort((self.slow_km[2], self.slow_km[:2].sum(axis=0)))[-1])

    def slow_edges(self, slot: int) -> Ints:
        """Return the edges that are in the two slowest bands in a slot."""
        return self.edges[np.isin(self.bands[:, slot], _SLOW_BANDS)]

    @property
    def period(self) -> Row:
        """Its hours and days, as a run's parameters state them."""
        end_s = self.first_s + self.slot_s * self.bands.shape[1]
        return {"from": format_clock(self.first_s), "to": format_clock(end_s), "dates": self.dates}


def typical_day(study: Study) -> TypicalDay:
    """Return the speeds through a study's days: by five minutes if every day is short, else by fifteen or more.

    A few days must not speak for the rest. A feed reads its roads daily, so it needs half of the days.
    A fleet only samples them, and needs as many days as a ranking does to tell what recurs.
    """
    days_are_short = all(day.last_ms - day.first_ms < _SHORT_DAY_MS for day in study.state.days.values())
    slot_s = max(300 if days_are_short else 900, study.interval_s or 0)
    half = -(-round(study.full_days) // 2)
    fewest_days = half if study.is_feed else min(half, FEWEST_DAYS_TO_COMPARE)
    edges, bands = _bands(study, slot_s, fewest_days)

    observed_slots = np.flatnonzero(bands.any(axis=0)).tolist() or [0]
    bands = bands[:, observed_slots[0] : observed_slots[-1] + 1]
    slow_km = np.array([study.state.network.length_m[edges] @ (bands == band) / 1000 for band in (1, 2, 3)])
    return TypicalDay(list(study.period.dates), fewest_days, observed_slots[0] * slot_s, slot_s, edges, bands, slow_km)


def _bands(study: Study, slot_s: int, fewest_days: int) -> tuple[Ints, Ints]:
    """Return the edges that are ever observed enough, and their bands by slot.

    The speed is a capped geometric mean, so that one day's incident does not colour the typical day.
    """
    slots = DAY_S // slot_s
    log_slowness, sample_count, day_count = np.zeros((3, len(study.state.network) * slots), np.float32)
    for parts in samples_by_day(study.state, study.period.dates):
        count_before = sample_count.copy()
        for samples in parts:
            middle_s = (samples.start_s + samples.end_s) / 2 % DAY_S
            cell = samples.edge.astype(np.int64) * slots + (middle_s // slot_s).astype(np.int64)
            times_free = (samples.seconds / study.baseline.free_s(samples)).clip(1, _MOST_TIMES_FREE)
            np.add.at(log_slowness, cell, np.log(times_free, dtype=np.float32))
            np.add.at(sample_count, cell, np.float32(1))
        day_count += sample_count > count_before

    observed = ((sample_count >= study.fewest_samples) & (day_count >= fewest_days)).reshape(-1, slots)
    edges = np.flatnonzero(observed.any(axis=1))
    mean_log = ratio(log_slowness.reshape(-1, slots)[edges], sample_count.reshape(-1, slots)[edges])
    bands = 1 + np.digitize(np.exp(-mean_log), SPEED_BANDS)
    return edges, np.where(observed[edges], bands, UNOBSERVED).astype(np.uint8)
