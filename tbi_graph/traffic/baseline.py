"""What each road is like when it is quiet, and so what counts as slow on it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, kernel
from tbi_graph.network.model import Network
from tbi_graph.sorting import sort_in_place
from tbi_graph.traffic.periods import DAY_S, QUARTER_S
from tbi_graph.traffic.samples import SpeedSamples

QUARTERS = DAY_S // QUARTER_S

# Paces are counted in bins of equal width in their logarithm, upwards from the fastest.
_FASTEST_PACE_S_M = 1 / 45
_BIN_WIDTH = 0.07
_BINS = 72
_PACE_UNITS = 1e9
"""Paces are summed in nanoseconds a metre."""
_QUARTER_TOTALS = np.dtype([("pace_sum", "i8"), ("bin_sum", "i4"), ("samples", "i4")])

_FREE_QUANTILE = 0.15
_QUIET_SHARE = 0.3
_QUIET_SAMPLES = 30
"""The quiet quarter-hours are this share of an edge's, or up to half of them if that holds fewer samples."""
_LONGEST_ORDINARY_WAIT_S = 120.0
_FEWEST_SAMPLES_FOR_FREE_FLOW = 8
_FEWEST_SAMPLES_IN_A_QUARTER = 4
_FEWEST_QUARTERS = 4
"""With fewer quarter-hours on record, the quietest of them may itself be congested."""

_CRAWL_RATIO = 10
"""In the quiet pace, a sample counts for at most this many times its nominal time, and one ordinary wait."""

_ALWAYS_QUIET_HOURS = 6
_FEWEST_HOURS_WITH_QUIET = 1.5
_QUIET_LOSS_SHARE = 0.5
"""Data that covers less than the first has a quiet time only if it covers the second, and its losses fall by half."""
_STRAY_SHARE = 0.1
"""A quarter-hour with under this share of the busiest one's traffic does not count as covered."""
_ASSUMED_QUIET_RATIO = 1.5
"""With no quiet time, a road is taken to need at most so many times its free-flow time when it is quiet."""


class Baseline(NamedTuple):
    """Two paces for each edge, in seconds a metre."""

    free_pace: Floats
    """Free flow: delay is counted from here."""
    quiet_pace: Floats
    """The mean at a quiet time of day, with its ordinary waits at signals."""
    is_assumed: bool = False
    """Whether the data has no quiet time, so that these are bounded by limits and classes of road."""

    def free_s(self, samples: SpeedSamples) -> Floats:
        """Return the time that each sample's distance takes in free flow."""
        return self.free_pace[samples.edge] * samples.metres


class PaceCounts(NamedTuple):
    """Totals of samples. They are whole numbers, so days add up and subtract exactly, in any order."""

    histogram: Ints
    """The samples of each edge (rows) in each bin of pace."""
    by_quarter: np.ndarray
    """A `_QUARTER_TOTALS` for each quarter-hour of the day (rows) and edge. A row with no traffic takes no memory."""

    @classmethod
    def empty(cls, network: Network) -> "PaceCounts":
        """Return the counts of no samples."""
        return cls(np.zeros((len(network), _BINS), np.int32), np.zeros((QUARTERS, len(network)), _QUARTER_TOTALS))

    def add(self, network: Network, samples: SpeedSamples, sign: int = 1) -> None:
        """Count some samples that are timed by the local clock, or with a sign of -1 take them out."""
        _count_paces(samples, 1 / network.nominal_speed_mps, sign, self)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Return the stored form, which leaves out what is zero."""
        has_samples = self.by_quarter["samples"].ravel() > 0
        in_histogram = self.histogram.ravel() > 0
        return {
            "has_samples": np.packbits(has_samples),
            "by_quarter": self.by_quarter.ravel().compress(has_samples),
            "in_histogram": np.packbits(in_histogram),
            "histogram": self.histogram.ravel().compress(in_histogram),
        }

    @classmethod
    def from_arrays(cls, network: Network, arrays: dict[str, np.ndarray]) -> "PaceCounts":
        """Return the counts that `to_arrays` stored."""
        counts = cls.empty(network)
        counts.by_quarter.put(np.flatnonzero(np.unpackbits(arrays["has_samples"])), arrays["by_quarter"])
        counts.histogram.put(np.flatnonzero(np.unpackbits(arrays["in_histogram"])), arrays["histogram"])
        return counts


def baseline_from(network: Network, counts: PaceCounts, stated_kmh: Floats | None = None) -> Baseline:
    """Return the baseline that some counts show.

    `stated_kmh` is the free-flow speed that a feed gives for each edge, or 0 where it gives none.
    """
    observed = np.flatnonzero(counts.histogram.sum(axis=1) >= _FEWEST_SAMPLES_FOR_FREE_FLOW)
    free_pace = 1 / network.nominal_speed_mps
    free_pace[observed] = _pace_of_bin(_quantile_bin(counts.histogram[observed], _FREE_QUANTILE))
    if stated_kmh is not None:
        free_pace[stated_kmh > 0] = 3.6 / stated_kmh[stated_kmh > 0]

    quiet_pace = free_pace.copy()
    quiet_pace[observed] = np.fmax(_quiet_pace(counts.by_quarter, observed), free_pace[observed])
    if _has_quiet_time(network, counts, free_pace):
        return Baseline(free_pace, quiet_pace)
    nominal_pace = 1 / network.nominal_speed_mps
    never_ran_free = free_pace > _ASSUMED_QUIET_RATIO * nominal_pace
    if stated_kmh is not None:
        never_ran_free &= stated_kmh == 0
    free_pace = np.where(never_ran_free, nominal_pace, free_pace)
    return Baseline(free_pace, np.minimum(quiet_pace, _ASSUMED_QUIET_RATIO * free_pace), is_assumed=True)


def _has_quiet_time(network: Network, counts: PaceCounts, free_pace: Floats) -> bool:
    """Say whether the data shows the network at a time when it is not congested."""
    metres = np.array([quarter["samples"] @ network.length_m for quarter in counts.by_quarter])
    covered = np.flatnonzero(metres > _STRAY_SHARE * metres.max())
    hours = len(covered) * QUARTER_S / 3600
    if not _FEWEST_HOURS_WITH_QUIET <= hours < _ALWAYS_QUIET_HOURS:
        return hours >= _ALWAYS_QUIET_HOURS
    lost_s = [
        (quarter["pace_sum"] / _PACE_UNITS - quarter["samples"] * free_pace) @ network.length_m
        for quarter in counts.by_quarter[covered]
    ]
    return bool(min(lost_s) <= _QUIET_LOSS_SHARE * max(lost_s))


def quarter_losses(baseline: Baseline, slow_pace: Floats, parts: Iterable[SpeedSamples]) -> tuple[Floats, Floats]:
    """Return, for each quarter-hour of the day, the time that held-up vehicles lost, and the number of samples."""
    lost_s = np.zeros(QUARTERS)
    sample_count = np.zeros(QUARTERS)
    for samples in parts:
        _add_losses(samples, baseline.free_pace, slow_pace, lost_s, sample_count)
    return lost_s, sample_count


def worst_hour_s(lost_s: Floats, sample_count: Floats, within: range = range(DAY_S)) -> int | None:
    """Return the start of the hour in which most time was lost, in seconds after midnight, from `quarter_losses`.

    The hour begins on a quarter that has samples and lies `within` some seconds of the day. If none does, return None.
    """
    score = lost_s + 1e-9 * sample_count  # where nothing is lost, the busiest hour wins
    hourly_score = np.sum([np.roll(score, -later) for later in range(4)], axis=0)
    # An hour that began before the traffic does would put the early morning's traffic on the day before.
    starts = [quarter for quarter in range(QUARTERS) if sample_count[quarter] and quarter * QUARTER_S in within]
    if not starts:
        return None
    return max(starts, key=lambda quarter: hourly_score[quarter]) * QUARTER_S


def quarter_of(clock_s: Floats) -> Ints:
    """Return the number of the quarter-hour of the day in which each time falls."""
    return np.floor(clock_s / QUARTER_S).astype(np.int64) % QUARTERS


@kernel
def _quiet_pace(by_quarter: np.ndarray, edges: Ints) -> Floats:
    """Return the mean pace in the quieter quarter-hours of some edges, or NaN where too few are on record.

    The quarters are taken, quietest first, until they hold enough samples. Their order is by the mean logarithm of
    pace, which a few long waits do not sway. The result is a plain mean, in which those waits count.
    """
    pace = np.full(len(edges), np.nan)
    on_record = np.empty(QUARTERS, _QUARTER_TOTALS)
    mean_bin = np.empty(QUARTERS)
    order = np.empty(QUARTERS, np.int64)
    scratch = np.empty(QUARTERS, np.int64)
    for row, edge in enumerate(edges):
        quarters = 0
        for totals in by_quarter[:, edge]:
            if totals["samples"] >= _FEWEST_SAMPLES_IN_A_QUARTER:
                on_record[quarters] = totals
                mean_bin[quarters] = totals["bin_sum"] / totals["samples"]
                order[quarters] = quarters
                quarters += 1
        if quarters < _FEWEST_QUARTERS:
            continue
        pace_sum = samples = 0
        sort_in_place(order[:quarters], mean_bin, mean_bin, scratch)
        for position, quarter in enumerate(order[:quarters]):
            if position < _QUIET_SHARE * quarters or (samples < _QUIET_SAMPLES and position < quarters / 2):
                pace_sum += on_record[quarter]["pace_sum"]
                samples += on_record[quarter]["samples"]
        pace[row] = pace_sum / _PACE_UNITS / samples
    return pace


def _pace_of_bin(bins: Floats) -> Floats:
    return np.asarray(_FASTEST_PACE_S_M * np.exp(bins * _BIN_WIDTH))


def _quantile_bin(histogram: Ints, quantile: float) -> Floats:
    """Return a quantile of each row of a histogram, as a bin number that is interpolated within its bin."""
    cumulative = np.cumsum(histogram, axis=1)
    wanted = quantile * cumulative[:, -1]
    rows = np.arange(len(histogram))
    found = np.argmax(cumulative >= wanted[:, None], axis=1)
    overshoot = (cumulative[rows, found] - wanted) / histogram[rows, found]
    return np.asarray(found + 1 - overshoot)


@inner_kernel
def _quarter_at(clock_s: float) -> int:
    return int(np.floor(clock_s / QUARTER_S)) % QUARTERS


@kernel
def _add_losses(samples: SpeedSamples, free_pace: Floats, slow_pace: Floats, lost_s: Floats, count: Floats) -> None:
    for row, edge in enumerate(samples.edge):
        count[_quarter_at(samples.start_s[row])] += 1
        if samples.seconds[row] > slow_pace[edge] * samples.metres[row]:
            own_lost_s = samples.vehicles[row] * (samples.seconds[row] - free_pace[edge] * samples.metres[row])
            lost_s[_quarter_at((samples.start_s[row] + samples.end_s[row]) / 2)] += own_lost_s


@kernel
def _count_paces(samples: SpeedSamples, nominal_pace: Floats, sign: int, counts: PaceCounts) -> None:
    for row, edge in enumerate(samples.edge):
        pace = samples.seconds[row] / samples.metres[row]
        times_fastest = max(pace / _FASTEST_PACE_S_M, 1.0)
        pace_bin = min(int(np.log(times_fastest) / _BIN_WIDTH), _BINS - 1)
        most_pace = _CRAWL_RATIO * nominal_pace[edge] + _LONGEST_ORDINARY_WAIT_S / samples.metres[row]
        counts.histogram[edge, pace_bin] += sign
        totals = counts.by_quarter[_quarter_at(samples.start_s[row]), edge]
        totals["pace_sum"] += sign * round(min(pace, most_pace) * _PACE_UNITS)
        totals["bin_sum"] += sign * pace_bin
        totals["samples"] += sign
