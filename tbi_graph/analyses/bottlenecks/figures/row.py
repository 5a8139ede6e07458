"""The figures that agencies report for a bottleneck. docs/figures.md defines each."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import DelayFigures, Figures, QueueFigures, SavingFigures, TripFigures
from tbi_graph.analyses.bottlenecks.options import BottleneckOptions
from tbi_graph.arrays import Bools, Floats, Ints, ratio
from tbi_graph.queues.members import Queue
from tbi_graph.queues.model import QueueModel
from tbi_graph.queues.states import UNOBSERVED
from tbi_graph.runs.wording.spans import spans_of
from tbi_graph.threads import in_threads
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import SpeedCells
from tbi_graph.traffic.delay import FEWEST_DAYS_TO_COMPARE, Z_95, DelayAccount
from tbi_graph.traffic.periods import Period, format_clock
from tbi_graph.traffic.samples import SpeedSamples

_INTERVAL_DRAWS = 2000
_LEAST_OF_USUAL_DELAY = 0.2


class _DailyQueue(NamedTuple):
    """One head's queue, day by day."""

    observed: Bools
    length_m: Floats
    """By day and window. It is 0 throughout a day on which the queue was not seen."""

    def without_slight_days(self, lost_s: Floats, shares: Floats) -> "_DailyQueue":
        """Return it with no queue on the days that have next to none of its delay. `shares` say how much each covers.

        They are set against the mean of the observed days but the worst, which may have had an incident.
        """
        a_full_day_s = ratio(lost_s, shares)
        others_s = np.sort(a_full_day_s[self.observed])[:-1]
        is_slight = a_full_day_s < _LEAST_OF_USUAL_DELAY * ratio(others_s.sum(), np.array(len(others_s)))
        return self._replace(length_m=self.length_m * ~is_slight[:, None])


def agency_figures(
    model: QueueModel,
    queues: list[Queue],
    next_heads: list[int | None],
    samples: SpeedSamples,
    period: Period,
    options: BottleneckOptions,
) -> list[Figures]:
    """Return the figures of each queue. The queues are in order of rank, and the samples are sorted by edge."""
    if not queues:
        return []
    account = model.account
    totals = model.totals(model.owners(queues), len(queues))
    daily_queues = _day_by_day(model, queues)
    with_data = np.flatnonzero(~model.pooled.beyond_data(np.arange(model.windows.total)))

    def figures(number: int, queue: Queue, next_head: int | None) -> Figures:
        shares = account.shares_seen(queue.members, queue.queued)
        daily = daily_queues[number].without_slight_days(totals.lost_s[number], account.day_shares)
        chance = _chance_share(model, queue, samples)
        return {
            **_delay_figures(account, account.hours(totals.lost_s[number]), shares, options),
            **_queue_figures(queue, daily, period.start_s, model.windows.window_s, with_data),
            **_trip_figures(queue, samples, account.baseline, period.duration_s),
            **_saving_figures(account, account.hours(totals.extra_s[number]), shares, chance, options.seed),
            "next_bottleneck": None if next_head is None else model.network.edge_id[next_head],
            "delay_s_per_vehicle": round(model.wait_s(queue), 1) if queue.length_m.any() else None,
            "edge_delay_h_per_day": account.h_per_day(account.lost_s[queue.head]),
        }

    return [figures(number, queue, next_heads[number]) for number, queue in enumerate(queues)]


def _daily_interval(daily_h: Floats, shares: Floats, seed: int) -> tuple[float, float] | tuple[None, None]:
    """Return a 95% percentile-bootstrap interval of a day's worth of some hours, or None with too few days."""
    is_seen = shares > 0
    if min(round(shares.sum()), is_seen.sum()) < FEWEST_DAYS_TO_COMPARE:
        return None, None
    daily_h, shares = daily_h[is_seen], shares[is_seen]
    draws = _draws_of_days(len(shares), seed)
    low_h, high_h = np.quantile(ratio(draws @ daily_h, draws @ shares), [0.025, 0.975]).round(3).tolist()
    return low_h, high_h


@lru_cache(maxsize=2)
def _draws_of_days(days: int, seed: int) -> Ints:
    """Return how often each day (columns) comes up in each draw with replacement. Every interval uses the same."""
    return np.random.default_rng(seed).multinomial(days, np.full(days, 1 / days), _INTERVAL_DRAWS)


def _delay_figures(account: DelayAccount, daily_h: Floats, shares: Floats, options: BottleneckOptions) -> DelayFigures:
    """Sum one queue's delay over the days, and give a day's worth with its interval."""
    total_h = float(daily_h.sum())
    low_h, high_h = _daily_interval(daily_h, shares, options.seed)
    return {
        "delay_h": round(total_h, 3),
        "delay_h_per_day": round(float(account.per_day(daily_h).sum()), 3),
        "delay_h_per_day_low": low_h,
        "delay_h_per_day_high": high_h,
        "delay_cost": None if options.value_of_time is None else round(total_h * options.value_of_time, 2),
    }


def _saving_figures(
    account: DelayAccount, daily_h: Floats, shares: Floats, chance: float | None, seed: int
) -> SavingFigures:
    """Give a day's worth of the time that a queue took beyond its roads' quiet time, which a repair would save.

    With too few days to resample, its interval is that of sampling the probes: `chance` is its relative error.
    """
    saved_h = float(account.per_day(daily_h).sum())
    low_h, high_h = _daily_interval(daily_h, shares, seed)
    if not daily_h.any():
        low_h = high_h = None
    elif low_h is None and chance is not None:
        low_h, high_h = saved_h * (1 - Z_95 * chance), saved_h * (1 + Z_95 * chance)
    return {
        "hours_saved_per_day": round(max(saved_h, 0), 3),
        "hours_saved_per_day_low": None if low_h is None else round(max(low_h, 0), 3),
        "hours_saved_per_day_high": None if high_h is None else round(max(high_h, 0), 3),
    }


def _chance_share(model: QueueModel, queue: Queue, samples: SpeedSamples) -> float | None:
    """Return the relative standard error of a queue's saving that comes of which vehicles happened to be probes."""
    account = model.account
    if account.is_of_readings:
        return None
    own = samples.take(samples.rows_on(queue.members))
    window = ((own.start_s + own.end_s) / 2 // model.windows.window_s).astype(np.int64)
    in_period = (window >= 0) & (window < model.windows.total)
    own, window = own.take(in_period), window[in_period]
    own = own.take(queue.queued[np.searchsorted(queue.members, own.edge), window])
    _, trip = np.unique(own.trip, return_inverse=True)
    gained_s = np.bincount(trip, own.seconds - account.baseline.quiet_pace[own.edge] * own.metres)
    error_s = np.linalg.norm(gained_s) * np.sqrt(1 - (account.probe_share or 0))
    return float(error_s / gained_s.sum()) if gained_s.sum() > 0 else None


def _day_by_day(pooled: QueueModel, queues: list[Queue]) -> list[_DailyQueue]:
    """Return what each day shows of each queue.

    A day on which the head had enough vehicles is judged alone. On a thinner one, the usual queue stood if the vehicles
    that met it were mostly slow.
    """
    heads = np.array([queue.head for queue in queues])
    met, slow = np.array([_passages(pooled, queue) for queue in queues]).transpose(1, 0, 2)
    observed = met > 0
    length_m = np.zeros((*met.shape, pooled.windows.total))

    def on_day(cells: SpeedCells) -> tuple[Bools, list[Queue]]:
        own_state, day = pooled.of_one_day(cells)
        return own_state[heads] != UNOBSERVED, day.queues(heads)

    for number, (judged, own_queues) in enumerate(
        in_threads(on_day, pooled.account.cells.each_day(len(pooled.day_weights)))
    ):
        for row, (usual, own, is_judged) in enumerate(zip(queues, own_queues, judged, strict=True)):
            observed[row, number] |= is_judged.any()
            if own.length_m[is_judged].any():
                length_m[row, number] = own.length_m
            elif slow[row, number] and 2 * slow[row, number] >= met[row, number]:
                length_m[row, number] = usual.length_m
    return [_DailyQueue(*own) for own in zip(observed, length_m, strict=True)]


def _passages(model: QueueModel, queue: Queue) -> tuple[Floats, Floats]:
    """Return, for each day, the samples in the cells of a queue, and those of them that were slow."""
    position, cells = model.account.cells.on(queue.members)
    cells = cells[queue.queued[position, cells["window"]]]
    days = len(model.day_weights)
    met = np.bincount(cells["day"], cells["samples"], days).astype(np.float64)
    return met, np.bincount(cells["day"], cells["slow_samples"], days).astype(np.float64)


def _queue_figures(queue: Queue, daily: _DailyQueue, start_s: int, window_s: float, with_data: Ints) -> QueueFigures:
    """Describe when a queue stands and how long it is: on the usual day if it stands then, or else its own.

    `with_data` are the windows from the first that has any data to the last.
    """
    is_active = daily.length_m.any(axis=1)
    days_active = int(is_active.sum())
    days_observed = int(daily.observed.sum())
    figures: QueueFigures = {
        "queue_m": round(float(queue.length_m.max()), 1),
        "days_observed": days_observed,
        "days_active": days_active,
        "recurring": days_active >= max(2, days_observed / 3) if days_observed > 1 else None,
        "onset": None,
        "clearing": None,
        "queued": [],
        "stood_at_start": False,
        "stood_at_end": False,
        "duration_min": None,
        "mean_queue_m": None,
        "worst_queue_m": None,
        "base_impact_km_min": round(float(daily.length_m.sum()) / 1000 * window_s / 60, 2),
    }
    length_m = queue.length_m[None] if queue.length_m.any() else daily.length_m[is_active]
    if len(length_m):
        queued = length_m > 0
        middle_day = np.argsort(queued.sum(axis=1), kind="stable")[len(queued) // 2]
        windows = np.flatnonzero(queued[middle_day]).tolist()
        figures["onset"] = format_clock(start_s + windows[0] * window_s)
        figures["clearing"] = format_clock(start_s + (windows[-1] + 1) * window_s)
        figures["queued"] = spans_of(queued[middle_day], start_s, window_s)
        figures["stood_at_start"] = bool(windows[0] <= with_data[0])
        figures["stood_at_end"] = bool(windows[-1] >= with_data[-1])
        figures["duration_min"] = round(len(windows) * window_s / 60, 1)
        figures["mean_queue_m"] = round(float(length_m[queued].mean()), 1)
        # The usual queue is made of the days' own, so one of them reached as far, even if none shows it alone.
        figures["worst_queue_m"] = round(float(max(daily.length_m.max(), queue.length_m.max())), 1)
    return figures


def _trip_figures(queue: Queue, samples: SpeedSamples, baseline: Baseline, duration_s: int) -> TripFigures:
    """Compare time on the queue's edges with free flow, for each trip that passes the head in the period."""
    on_queue = samples.take(samples.rows_on(np.union1d(queue.members, [queue.head])))
    at_head = (on_queue.edge == queue.head) & on_queue.within(duration_s)
    if not at_head.any():
        return {"travel_time_index": None, "planning_time_index": None, "observations": 0}
    passing = on_queue.take(np.isin(on_queue.trip, on_queue.trip[at_head]))
    _, trip = np.unique(passing.trip, return_inverse=True)
    taken_s = np.bincount(trip, passing.seconds)
    free_s = np.bincount(trip, baseline.free_s(passing))
    planning_index = np.quantile(taken_s / free_s, 0.95, weights=free_s, method="inverted_cdf")
    return {
        "travel_time_index": round(float(taken_s.sum() / free_s.sum()), 2),
        "planning_time_index": round(float(planning_index), 2),
        "observations": int(at_head.sum()),
    }
