"""Make two sets of days alike enough to compare: the same kinds of day, and the same roads."""

from collections import Counter
from dataclasses import replace
from datetime import date as Date  # noqa: N812
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.bottlenecks.options import QUEUE_WINDOW_S
from tbi_graph.arrays import Bools
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.queues.parameters import DEFAULTS
from tbi_graph.runs.measuring.feed import Counterpart, Feed
from tbi_graph.runs.notes import Note
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import some_of
from tbi_graph.traffic.feeds.gaps import days_read, fewest_days
from tbi_graph.traffic.periods import day_type, select_dates, with_dates

_LEAST_OF_OTHER_SIDE = 0.8
_LIKE_MIX = 0.1
"""The share of a kind of day may differ by so much, as it does between any two months."""
_NOTABLE_SHARE = 0.05


class Sides(NamedTuple):
    """The days before and the days after."""

    before: Study
    after: Study

    def named(self) -> dict[str, Study]:
        """Return both, by the word for each."""
        return self._asdict()


def kinds_of_day(study: Study) -> list[str]:
    """Return the kind of each of a study's dates."""
    return [day_type(date, study.scope.holidays) for date in study.period.dates]


def on_days(study: Study, days: str | Date | None, side: str) -> Study:
    """Return a study with only those of its dates that `days` names too."""
    if days is None:
        return study
    dates = select_dates(
        study.named_period.dates, with_dates(days, study.period.timezone).replace(" ", ""), study.scope.holidays
    )
    if not dates:
        raise InputError(f"No loaded day of --{side} matches --days {days}.")
    is_whole = dates == study.named_period.dates
    return study if is_whole else Study(study.state, replace(study.scope, days=",".join(dates)))


def on_kinds_in_common(sides: Sides) -> tuple[Sides, list[Note]]:
    """Return both sides with a like mix of kinds of day, and notes on the days that this leaves out.

    Each side's queues are traced with its days pooled, so more weekends on one side would pass for an improvement.
    """
    before, after = (Counter(kinds_of_day(study)) for study in sides)
    shared = sorted(before & after)
    if not shared:
        kinds = [" and ".join(sorted(own)) for own in (before, after)]
        raise InputError(f"--before has only {kinds[0]}, and --after only {kinds[1]}. Compare days of one kind.")
    days = np.array([[own[kind] for kind in shared] for own in (before, after)])
    mix = days / days.sum(axis=1, keepdims=True)
    is_alike = np.abs(mix[0] - mix[1]).max() <= _LIKE_MIX
    compared = shared if is_alike else [shared[days.sum(axis=0).argmax()]]

    notes = []
    for kind in sorted((before | after).keys() - compared):
        if kind in shared:
            wording = "The {kind} are left out, since they are {before} days before and {after} after."
            shares = {"before": f"{before[kind]} of {before.total()}", "after": f"{after[kind]} of {after.total()}"}
            notes.append(Note("unlike_days", wording, "`--days {kind}` compares them.", (), kind=kind, **shares))
        else:
            side, count = ("before", before[kind]) if before[kind] else ("after", after[kind])
            wording = "Left out, since the other side has no {kind}: {count} day(s) {side}."
            notes.append(Note("unmatched_days", wording, kind=kind, count=count, side=side))
    if not notes:
        return sides, notes
    return Sides._make(on_days(study, ",".join(compared), side) for side, study in sides.named().items()), notes


def check_hours_covered(sides: Sides) -> None:
    """Refuse to compare whole days with days that all lack much of the period."""
    covered = {side: study.day_shares.max() for side, study in sides.named().items()}
    side = min(covered, key=covered.__getitem__)
    if 0 < covered[side] < _LEAST_OF_OTHER_SIDE * max(covered.values()):
        raise TooLittleDataError(
            f"No day of --{side} covers more than {covered[side]:.0%} of these hours, so its queues cannot be "
            "compared. Choose other days, or hours that both sides cover."
        )


def roads_in_common(sides: Sides) -> Bools:
    """Mark the edges that both sides observed well enough. It is an error if there are none."""
    for side, study in sides.named().items():
        if not study.observations.any():
            raise InputError(f"There is no traffic in these hours {side}. Try other --from and --to.")
    in_common: Bools = is_observed(sides.before) & is_observed(sides.after)
    if not in_common.any():
        raise TooLittleDataError("No road was observed both before and after, so there is nothing to compare.")
    return in_common


def as_both_saw_it(sides: Sides, roads: Bools) -> Sides:
    """Return both sides of a feed with only the roads and times of day that the other has too."""
    if not sides.before.is_feed:
        return sides
    before, after = sides
    return Sides(
        replace(before, compared_with=Counterpart(after.period, roads)),
        replace(after, compared_with=Counterpart(before.period, roads)),
    )


def notes_on_roads(sides: Sides, in_common: Bools) -> list[Note]:
    """Name the roads that only one side observed, the worst first, and say how much of its lost time they hold."""
    network = sides.before.state.network
    notes = []
    for side, study in sides.named().items():
        alone = np.flatnonzero((study.observations > 0) & ~in_common)
        lost_s = study.account(study.interval_s or QUEUE_WINDOW_S, DEFAULTS, None).lost_s
        share = lost_s[alone].sum() / max(lost_s.sum(), 1e-9)
        if len(alone) and (study.is_feed or share >= _NOTABLE_SHARE):
            worst_first = network.edge_id[alone[np.argsort(-lost_s[alone], kind="stable")]].tolist()
            wording = (
                "Left out, since one side has too little data there: {count:,} road(s) with {share:.0%} of the time "
                "lost {side} ({worst})."
            )
            values = {"count": len(alone), "share": round(float(share), 3), "side": side, "worst": some_of(worst_first)}
            notes.append(Note("unmatched_roads", wording, "", (), **values))
    if sides.before.is_feed:
        before, after = (Feed.of(study.state).edges_with_volumes(study.period.dates) for study in sides)
        if differ := int(np.count_nonzero(in_common & (before != after))):
            wording = "{count:,} road(s) have volumes on one side only, so both sides take their usual volume."
            notes.append(Note("one_sided_volumes", wording, count=differ))
        if sides.before.state.manifest.counts and (in_common & ~(before & after)).any():
            wording = "Counts are averaged over all their dates, so a change in volume does not show here."
            notes.append(Note("averaged_counts", wording))
    return notes


def is_observed(study: Study) -> Bools:
    """Mark the edges that a probe drove, or that have readings on enough of the days."""
    marks = study.observations > 0
    if study.is_feed:
        samples = study.traffic_samples
        marks &= days_read(samples.edge, samples.day, len(marks)) >= fewest_days(study.day_shares)
    return marks
