"""The figures that agencies report for a bottleneck. docs/figures.md defines each."""

from dataclasses import replace
from typing import Any

import numpy as np

from tbi_graph.analyses.bottlenecks.queues import Congestion, Queue
from tbi_graph.arrays import Floats, Ints, ranges
from tbi_graph.traffic.congestion import UNOBSERVED
from tbi_graph.traffic.periods import Period, format_clock

FEWEST_DAYS_TO_RESAMPLE = 3
_INTERVAL_DRAWS = 2000


def agency_figures(congestion: Congestion, heads: Ints, period: Period) -> list[dict[str, Any]]:
    """The figures of each head, in order of rank."""
    queues, days, options = congestion.queues(heads), len(period.dates), congestion.options
    passages = congestion.passages
    driven = np.unique(passages.day[(passages.leave_s >= 0) & (passages.enter_s < period.duration_s)])
    daily_h = congestion.daily_delay_h(queues, days)[:, driven if len(driven) else [0]]  # no data is no quiet day
    intervals = _intervals(daily_h, np.random.default_rng(options.seed))
    observed, lengths_m = _day_by_day(congestion, heads, days)
    return [
        {
            "delay_h": round(float(daily_h[at].sum()), 3),
            "delay_h_per_day": round(float(daily_h[at].mean()), 3),
            "delay_h_per_day_low": intervals[at][0],
            "delay_h_per_day_high": intervals[at][1],
            "delay_cost": options.value_of_time and round(float(daily_h[at].sum()) * options.value_of_time, 2),
            "queue_m": round(float(queue.length_m.max()), 1),
            **_activity(int(observed[at]), lengths_m[at], period.start_s, congestion.windows.window_s),
            **_reliability(congestion, head, queue, period.duration_s),
        }
        for at, (head, queue) in enumerate(zip(heads.tolist(), queues, strict=True))
    ]


def _intervals(daily_h: Floats, rng: np.random.Generator) -> list[Any]:
    """95% percentile-bootstrap intervals of the mean over days."""
    days = daily_h.shape[1]
    if days < FEWEST_DAYS_TO_RESAMPLE or not len(daily_h):
        return [(None, None)] * len(daily_h)
    means = daily_h @ rng.multinomial(days, np.full(days, 1 / days), _INTERVAL_DRAWS).T / days
    return list(np.quantile(means, [0.025, 0.975], axis=1).T.round(3).tolist())


def _day_by_day(pooled: Congestion, heads: Ints, days: int) -> tuple[Ints, Floats]:
    """Judge each day alone: the days on which each head was observed, and its queue by day and window."""
    observed, lengths_m = np.zeros(len(heads), np.int64), np.zeros((len(heads), days, pooled.windows.total))
    for day in range(days if len(heads) else 0):
        alone = replace(pooled, passages=pooled.passages.take(pooled.passages.day == day)) if days > 1 else pooled
        lengths_m[:, day] = [queue.length_m for queue in alone.queues(heads)]
        observed += (alone.state[heads] != UNOBSERVED).any(axis=1) | lengths_m[:, day].any(axis=1)
    return observed, lengths_m


def _activity(days_observed: int, lengths_m: Floats, start_s: int, window_s: float) -> dict[str, Any]:
    queued = (lengths_m > 0)[lengths_m.any(axis=1)]
    active = len(queued)
    figures: dict[str, Any] = {
        "days_observed": days_observed,
        "days_active": active,
        "recurring": active >= max(2, days_observed / 3) if days_observed > 1 else None,
        **dict.fromkeys(("onset", "clearing", "duration_min", "mean_queue_m", "worst_queue_m")),
        "base_impact_km_min": round(float(lengths_m.sum()) / 1000 * window_s / 60, 2),
    }
    if active:
        first, end = queued.argmax(axis=1), queued.shape[1] - queued[:, ::-1].argmax(axis=1)
        figures |= {
            "onset": format_clock(start_s + int(np.median(first)) * window_s),
            "clearing": format_clock(start_s + int(np.median(end)) * window_s),
            "duration_min": round(float(queued.sum()) * window_s / 60 / active, 1),
            "mean_queue_m": round(float(lengths_m[lengths_m > 0].mean()), 1),
            "worst_queue_m": round(float(lengths_m.max()), 1),
        }
    return figures


def _reliability(congestion: Congestion, head: int, queue: Queue, duration_s: int) -> dict[str, Any]:
    """Compare each trip's time on the queue's edges with free flow, for the trips that pass the head."""
    passages, edges = congestion.passages, np.union1d(queue.members, [head])
    rows = ranges(passages.start[edges], np.diff(passages.start)[edges])
    at_head = rows[
        (passages.edge[rows] == head) & (passages.leave_s[rows] >= 0) & (passages.enter_s[rows] < duration_s)
    ]
    rows = rows[np.isin(passages.trip[rows], passages.trip[at_head])]
    trip = np.unique(passages.trip[rows], return_inverse=True)[1]
    taken_s, free_s = (
        np.bincount(trip, passages.leave_s[rows] - passages.enter_s[rows]),
        np.bincount(trip, passages.free_s[rows]),
    )
    return {
        "travel_time_index": round(float(taken_s.sum() / free_s.sum()), 2) if len(rows) else None,
        "planning_time_index": round(
            float(np.quantile(taken_s / free_s, 0.95, weights=free_s, method="inverted_cdf")), 2
        )
        if len(rows)
        else None,
        "observations": len(at_head),
    }
