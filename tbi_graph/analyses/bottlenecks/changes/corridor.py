"""A saved corridor's travel time, before a change and after it."""

import numpy as np
from scipy import stats

from tbi_graph.analyses.bottlenecks.changes.alike import Sides
from tbi_graph.analyses.bottlenecks.fields import CorridorChange
from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.queues.model import QueueModel
from tbi_graph.runs.corridors import Corridor, CorridorTimes
from tbi_graph.runs.notes import Note

_LEAST_IN_COMMON = 0.75


def corridor_change(
    corridor: Corridor, sides: Sides, in_common: Bools, delay_h: list[float]
) -> tuple[CorridorChange, list[Note]]:
    """Return how a corridor's journeys changed, and what to know of that.

    `delay_h` is each side's delay on those of its edges that are `in_common`.
    """
    before, after = (CorridorTimes(study, corridor) for study in sides)
    was, now = (times.trips(times.leaving_in(times.study)) for times in (before, after))
    margin_s = _margin_s(_daily_means_s(before), _daily_means_s(after))
    change_s = now.mean_s - was.mean_s
    share = float(before.length_m @ in_common[corridor.edges] / before.length_m.sum())
    is_comparable = share >= _LEAST_IN_COMMON
    change: CorridorChange = {
        "name": corridor.name,
        "length_m": round(float(before.length_m.sum()), 1),
        "before_mean_s": was.mean_s,
        "after_mean_s": now.mean_s,
        "before_p95_s": was.p95_s,
        "after_p95_s": now.p95_s,
        "before_observed_share": was.own_share,
        "after_observed_share": now.own_share,
        "change_low_s": None if margin_s is None else round(change_s - margin_s, 1),
        "change_high_s": None if margin_s is None else round(change_s + margin_s, 1),
        "before_h_per_day": delay_h[0] if is_comparable else None,
        "after_h_per_day": delay_h[1] if is_comparable else None,
    }
    named = (("Before", before), ("After", after))
    notes = [note.under(side) for side, times in named for note in times.notes(times.study)]
    if not is_comparable:
        wording = (
            "Only {share:.0%} of the corridor was measured on both sides. Go by its travel times, which use all that "
            "each side measured: the hours and the verdicts are of that small part alone."
        )
        notes.insert(0, Note("little_in_common", wording, share=round(share, 3)))
    return change, notes


def heads_that_reach(model: QueueModel, edges: Ints) -> Ints:
    """Return the edges that head a queue which stands on any of some others."""
    heads, owner = model.by_cause()
    owners = owner[np.isin(model.jammed, edges)]
    return np.asarray(heads[np.unique(owners[owners >= 0])])


def _daily_means_s(times: CorridorTimes) -> Floats:
    counted = times.leaving_in(times.study)
    return np.array(
        [time_s[own].mean() for time_s, own in zip(times.journeys.time_s, counted, strict=True) if own.any()]
    )


def _margin_s(before_s: Floats, after_s: Floats) -> float | None:
    """Return half the width of the 95% interval of a difference of the days' means. Each side needs two days."""
    fewest_days = min(len(before_s), len(after_s))
    if fewest_days < 2:
        return None
    error_s = np.sqrt(sum(own.var(ddof=1) / len(own) for own in (before_s, after_s)))
    return float(stats.t.ppf(0.975, fewest_days - 1) * error_s)
