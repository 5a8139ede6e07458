"""The figures that agencies report for a bottleneck. docs/figures.md defines each."""

from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.fields import DelayFigures, Figures, QueueFigures, TripFigures
from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.arrays import Floats, Ints
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.congestion import UNOBSERVED
from tbi_graph.traffic.periods import Period, format_clock
from tbi_graph.traffic.samples import SpeedSamples

FEWEST_DAYS_TO_RESAMPLE = 3
_INTERVAL_DRAWS = 2000


class _DailyQueue(NamedTuple):
    """One head's queue, with each day judged alone."""

    days_observed: int
    length_m: Floats
    """By day and window."""


def agency_figures(
    congestion: Congestion, queues: list[Queue], samples: SpeedSamples, baseline: Baseline, period: Period
) -> list[Figures]:
    """Return the figures of each queue. The queues are in order of rank, and the samples are sorted by edge."""
    if not queues:
        return []
    days_with_data = np.unique(samples.day[samples.within(period.duration_s)])
    # A day with no data is no quiet day, so it stays out of the mean.
    daily_h = congestion.daily_delay_h(queues)[:, days_with_data if len(days_with_data) else [0]]
    draws = _draw_days(daily_h.shape[1], congestion.options.seed)
    daily_queues = _day_by_day(congestion, np.array([queue.head for queue in queues]))
    return [
        {
            **_delay_figures(own_daily_h, draws, congestion.options.value_of_time),
            **_queue_figures(queue, daily_queue, period.start_s, congestion.windows.window_s),
            **_trip_figures(queue, samples, baseline, period.duration_s),
        }
        for queue, own_daily_h, daily_queue in zip(queues, daily_h, daily_queues, strict=True)
    ]


def _draw_days(days: int, seed: int) -> Ints | None:
    """Return how often each day (columns) is drawn in each resample, or None if there are too few days."""
    if days < FEWEST_DAYS_TO_RESAMPLE:
        return None
    return np.random.default_rng(seed).multinomial(days, np.full(days, 1 / days), _INTERVAL_DRAWS)


def _delay_figures(daily_h: Floats, draws: Ints | None, value_of_time: float | None) -> DelayFigures:
    """Sum one queue's delay over the days, with a 95% percentile-bootstrap interval of its daily mean."""
    total_h = float(daily_h.sum())
    low_h = high_h = None
    if draws is not None:
        resampled_means = draws @ daily_h / len(daily_h)
        low_h, high_h = np.quantile(resampled_means, [0.025, 0.975]).round(3).tolist()
    return {
        "delay_h": round(total_h, 3),
        "delay_h_per_day": round(float(daily_h.mean()), 3),
        "delay_h_per_day_low": low_h,
        "delay_h_per_day_high": high_h,
        "delay_cost": None if value_of_time is None else round(total_h * value_of_time, 2),
    }


def _day_by_day(pooled: Congestion, heads: Ints) -> list[_DailyQueue]:
    """Judge each day alone, and return what the days show of each head."""
    days = len(pooled.day_weights)
    days_observed = np.zeros(len(heads), np.int64)
    length_m = np.zeros((len(heads), days, pooled.windows.total))
    for day, only_this_day in enumerate(np.eye(days, dtype=np.int64)):
        alone = pooled.with_days(only_this_day) if days > 1 else pooled
        length_m[:, day] = [queue.length_m for queue in alone.queues(heads)]
        judged = (alone.state[heads] != UNOBSERVED).any(axis=1)
        days_observed += judged | length_m[:, day].any(axis=1)
    return [_DailyQueue(int(observed), own) for observed, own in zip(days_observed, length_m, strict=True)]


def _queue_figures(queue: Queue, daily: _DailyQueue, start_s: int, window_s: float) -> QueueFigures:
    """Describe when a queue stands and how long it is."""
    is_active = daily.length_m.any(axis=1)
    days_active = int(is_active.sum())
    figures: QueueFigures = {
        "queue_m": round(float(queue.length_m.max()), 1),
        "days_observed": daily.days_observed,
        "days_active": days_active,
        "recurring": days_active >= max(2, daily.days_observed / 3) if daily.days_observed > 1 else None,
        "onset": None,
        "clearing": None,
        "duration_min": None,
        "mean_queue_m": None,
        "worst_queue_m": None,
        "base_impact_km_min": round(float(daily.length_m.sum()) / 1000 * window_s / 60, 2),
    }
    if days_active:
        queued = daily.length_m[is_active] > 0
        first_window = queued.argmax(axis=1)
        end_window = queued.shape[1] - queued[:, ::-1].argmax(axis=1)
        figures["onset"] = format_clock(start_s + int(np.median(first_window)) * window_s)
        figures["clearing"] = format_clock(start_s + int(np.median(end_window)) * window_s)
        figures["duration_min"] = round(float(queued.sum()) * window_s / 60 / days_active, 1)
        figures["mean_queue_m"] = round(float(daily.length_m[daily.length_m > 0].mean()), 1)
        figures["worst_queue_m"] = round(float(daily.length_m.max()), 1)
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
