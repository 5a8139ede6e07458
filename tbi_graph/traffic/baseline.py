"""What each road is like when it is quiet, and so what counts as slow on it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, inner_kernel, ratio
from tbi_graph.network.model import Network
from tbi_graph.traffic.periods import DAY_S, QUARTER_S
from tbi_graph.traffic.samples import SpeedSamples

QUARTERS = DAY_S // QUARTER_S

# Paces are counted in bins of equal width in their logarithm, upwards from the fastest.
_FASTEST_PACE_S_M = 1 / 45
_BIN_WIDTH = 0.07
_BINS = 72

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

_ORDINARY_RATIO = 1.5
_STREET_KMH, _STREET_RATIO = 40.0, 3.0
_FREEWAY_KMH, _FREEWAY_RATIO = 90.0, 1.67


class Baseline(NamedTuple):
    """Two paces for each edge, in seconds a metre."""

    free_pace: Floats
    """Free flow: delay is counted from here."""
    quiet_pace: Floats
    """The mean at a quiet time of day, with its ordinary waits at signals."""

    def free_s(self, samples: SpeedSamples) -> Floats:
        """Return the time that each sample's distance takes in free flow."""
        return self.free_pace[samples.edge] * samples.metres

    def ordinary_pace(self) -> Floats:
        """Return the slowest pace that is still ordinary on each edge."""
        return _ORDINARY_RATIO * self.quiet_pace

    def slow_pace(self, congestion_ratio: float | None = None) -> Floats:
        """Return the pace beyond which a vehicle is held up, on each edge.

        It is `congestion_ratio` times the free-flow pace, but never an ordinary pace. The default ratio is 3 on a
        street, where one red light doubles a short trip. It falls to 1.67 on a freeway: 60% of the free-flow speed.
        """
        free_kmh = 3.6 / self.free_pace
        default_ratio = np.interp(free_kmh, (_STREET_KMH, _FREEWAY_KMH), (_STREET_RATIO, _FREEWAY_RATIO))
        by_ratio = (congestion_ratio or default_ratio) * self.free_pace
        return np.asarray(np.maximum(by_ratio, self.ordinary_pace()))


class _PaceCounts(NamedTuple):
    """Totals of the samples, with a row for each edge."""

    histogram: Ints
    """Samples in each bin of pace."""
    bin_sum: Ints
    pace_sum: Floats
    samples: Ints
    """For each quarter-hour of the day: the sums of its samples' bin numbers and paces, and their count."""


def measure_baseline(network: Network, parts: Iterable[SpeedSamples], stated_kmh: Floats | None = None) -> Baseline:
    """Learn the baseline from samples that are timed by the local clock. They may come in many parts.

    `stated_kmh` is the free-flow speed that a feed gives for each edge, or 0 where it gives none.
    """
    edges = len(network)
    counts = _PaceCounts(
        histogram=np.zeros((edges, _BINS), np.int32),
        bin_sum=np.zeros((edges, QUARTERS), np.int64),
        pace_sum=np.zeros((edges, QUARTERS)),
        samples=np.zeros((edges, QUARTERS), np.int32),
    )
    for samples in parts:
        _count_paces(samples, 1 / network.nominal_speed_mps, counts)

    observed = np.flatnonzero(counts.histogram.sum(axis=1) >= _FEWEST_SAMPLES_FOR_FREE_FLOW)
    free_pace = 1 / network.nominal_speed_mps
    free_pace[observed] = _pace_of_bin(_quantile_bin(counts.histogram[observed], _FREE_QUANTILE))
    if stated_kmh is not None:
        free_pace[stated_kmh > 0] = 3.6 / stated_kmh[stated_kmh > 0]

    quiet_pace = free_pace.copy()
    quiet_pace[observed] = np.fmax(_quiet_pace(counts, observed), free_pace[observed])
    return Baseline(free_pace, quiet_pace)


def worst_hour_s(baseline: Baseline, parts: Iterable[SpeedSamples], within: range = range(DAY_S)) -> int | None:
    """Return the start of the hour in which held-up vehicles lost most time, in seconds after midnight.

    The hour begins on a quarter that has samples and lies `within` some seconds of the day. If none does, return None.
    """
    lost_s = np.zeros(QUARTERS)
    sample_count = np.zeros(QUARTERS)
    slow_pace = baseline.slow_pace()
    for samples in parts:
        held_up = samples.take(samples.seconds > slow_pace[samples.edge] * samples.metres)
        middle_s = (held_up.start_s + held_up.end_s) / 2
        own_lost_s = held_up.vehicles * (held_up.seconds - baseline.free_s(held_up))
        lost_s += np.bincount(quarter_of(middle_s), own_lost_s, QUARTERS)
        sample_count += np.bincount(quarter_of(samples.start_s), minlength=QUARTERS)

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


def _quiet_pace(counts: _PaceCounts, edges: Ints) -> Floats:
    """Return the mean pace in the quieter quarter-hours of some edges, or NaN where too few are on record.

    The quarters are taken, quietest first, until they hold enough samples. Their order is by the mean logarithm of
    pace, which a few long waits do not sway. The result is a plain mean, in which those waits count.
    """
    samples = counts.samples[edges]
    on_record = samples >= _FEWEST_SAMPLES_IN_A_QUARTER
    order = np.argsort(np.where(on_record, ratio(counts.bin_sum[edges], samples), np.inf), axis=1, kind="stable")
    ordered_samples = np.take_along_axis(samples * on_record, order, axis=1)
    samples_before = np.cumsum(ordered_samples, axis=1) - ordered_samples
    quarters = on_record.sum(axis=1)
    position = np.arange(QUARTERS)
    within_share = position < _QUIET_SHARE * quarters[:, None]
    for_more_samples = (samples_before < _QUIET_SAMPLES) & (position < quarters[:, None] / 2)
    is_quiet = within_share | for_more_samples
    pace_sum = (np.take_along_axis(counts.pace_sum[edges], order, axis=1) * is_quiet).sum(axis=1)
    pace = ratio(pace_sum, (ordered_samples * is_quiet).sum(axis=1), np.nan)
    return np.where(quarters >= _FEWEST_QUARTERS, pace, np.nan)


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
def _count_paces(samples: SpeedSamples, nominal_pace: Floats, counts: _PaceCounts) -> None:
    for row, edge in enumerate(samples.edge):
        pace = samples.seconds[row] / samples.metres[row]
        times_fastest = max(pace / _FASTEST_PACE_S_M, 1.0)
        pace_bin = min(int(np.log(times_fastest) / _BIN_WIDTH), _BINS - 1)
        quarter = int(np.floor(samples.start_s[row] / QUARTER_S)) % QUARTERS
        counts.histogram[edge, pace_bin] += 1
        counts.bin_sum[edge, quarter] += pace_bin
        counts.pace_sum[edge, quarter] += min(
            pace, _CRAWL_RATIO * nominal_pace[edge] + _LONGEST_ORDINARY_WAIT_S / samples.metres[row]
        )
        counts.samples[edge, quarter] += 1
