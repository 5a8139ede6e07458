"""Whose hours a delay counts: a fleet's own, or those of all traffic."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.arrays import Floats, Ints, ratio
from tbi_graph.errors import InputError
from tbi_graph.runs.measuring.cache import cache_file, load_arrays, save_arrays
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.measuring.speeds import samples_of_days, sampling_digest
from tbi_graph.runs.notes import Note
from tbi_graph.runs.study import Study
from tbi_graph.store.counts import read_counts
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.baseline import QUARTERS, quarter_of
from tbi_graph.traffic.counts.probe_share import FEWEST_EDGES, FEWEST_PROBES, ProbeShare, estimate_share
from tbi_graph.traffic.counts.volumes import WEEKEND, WORKDAY, counted_type, through_the_day
from tbi_graph.traffic.periods import QUARTER_S

_WIDEST_USEFUL_INTERVAL = 2.5
"""A share whose interval spans more than this factor is too unsure to scale by."""
_NOTABLE_BORROWING = 0.05
_AT_WORK_SHARE = 0.25
"""A fleet is at work in the quarter-hours that have this share of the traffic of its busiest."""


class Scale(NamedTuple):
    """How the delay of a study's samples becomes the delay that is reported."""

    probe_share: float | None
    """What it is divided by."""
    is_all_traffic: bool
    estimate: ProbeShare | None = None
    """Set if the share was worked out from counts."""
    notes: tuple[Note, ...] = ()

    def parameters(self) -> dict[str, Any]:
        """Return it as results state it."""
        return {
            "probe_share": self.probe_share,
            "probe_share_interval": [self.estimate["low"], self.estimate["high"]] if self.estimate else None,
            "all_traffic": self.is_all_traffic,
        }


def scale_of(study: Study, probe_share: float | None, value_of_time: float | None) -> Scale:
    """Return the scale that the user gave, or else the one that counts show. Only all traffic's delay has a cost."""
    if study.is_feed:
        notes = (
            (Note("share_unused", "", "A speed feed is no fleet, so --probe-share was not used."),)
            if probe_share
            else ()
        )
        scale = Scale(None, Feed.of(study.state).volumes is not None, notes=notes)
    elif probe_share or not study.state.manifest.counts:
        scale = Scale(probe_share, probe_share is not None)
    else:
        scale = _scale_from_counts(study)
    if value_of_time is not None and not scale.is_all_traffic:
        if study.is_feed:
            raise InputError(
                "--value-of-time needs volumes, to say how many vehicles lost time. Run `tbi load counts`."
            )
        raise InputError("--value-of-time needs --probe-share or counts, or the cost would be the fleet's alone.")
    return scale


def given_share(parameters: Mapping[str, Any]) -> float | None:
    """Return the probe share of a stored run, unless it was worked out from counts."""
    return None if parameters.get("probe_share_interval") else parameters.get("probe_share")


def borrowing_notes(study: Study, edge: Ints, delay: Floats) -> list[Note]:
    """Say what share of a feed's delay lies on edges with no volume of their own, if any does."""
    volumes = Feed.of(study.state).volumes
    borrowed = 0 if volumes is None else float(ratio(delay @ ~volumes.is_own[edge], delay.sum()))
    if borrowed < _NOTABLE_BORROWING:
        return []
    wording = (
        "{share:.0%} of this delay is on edges with no count. Each borrows a volume from along its road, or else "
        "from its class of road, so those hours are rough."
    )
    return [Note("borrowed_volumes", wording, share=round(borrowed, 3))]


def counted_share(study: Study) -> ProbeShare | None:
    """Estimate a fleet's share of the traffic in a study's hours and types of day, from all loaded days."""
    state = study.state
    counts = read_counts(state)
    if not len(counts.edge):
        return None
    probes = _probes_by_quarter(state, np.unique(counts.edge))
    days = state.coverage().days_by_quarter(state.dates)
    fleet = ratio(probes[-1], days)  # on all edges together

    # A count with no time is for a typical hour of the fleet's traffic, and rises and falls as that does.
    counted = through_the_day(counts, typical_shape=fleet * fleet.sum() / max((fleet**2).sum(), 1e-9))
    period = study.period
    is_studied = np.zeros(days.shape, np.bool_)
    quarters = np.arange(period.start_s // QUARTER_S, -(-period.end_s // QUARTER_S)) % QUARTERS
    for kind in {counted_type(date) for date in period.dates}:
        is_studied[kind, quarters] = True
    is_studied &= fleet >= _AT_WORK_SHARE * fleet[is_studied].max(initial=0)

    # An edge that was counted in some of these hours is compared in those alone.
    in_counted_hours = counted.is_counted & is_studied
    compared = np.where(in_counted_hours.any(axis=(1, 2), keepdims=True), in_counted_hours, is_studied)
    traffic = counted.volume_vph * days * QUARTER_S / 3600
    return estimate_share((probes[:-1] * compared).sum(axis=(1, 2)), (traffic * compared).sum(axis=(1, 2)))


def why_unusable(estimate: ProbeShare | None) -> str:
    """Say why delay cannot be scaled by an estimate. If it can, return no text."""
    if estimate is None:
        return f"that takes {FEWEST_EDGES} counted edges, with {FEWEST_PROBES} probes among them"
    if estimate["share"] > 1:
        return f"the fleet is {estimate['share']:g} times the counted traffic, so check the counts' unit"
    if estimate["high"] > _WIDEST_USEFUL_INTERVAL * estimate["low"]:
        return f"it differs too much from road to road (95%: {estimate['low']:g} to {estimate['high']:g})"
    return ""


def _scale_from_counts(study: Study) -> Scale:
    estimate = counted_share(study)
    reason = why_unusable(estimate)
    if estimate is None or reason:
        note = Note("no_probe_share", "The counts give no probe share: {reason}.", reason=reason)
        return Scale(None, is_all_traffic=False, notes=(note,))
    return Scale(estimate["share"], is_all_traffic=True, estimate=estimate)


def _probes_by_quarter(state: WorkspaceState, edges: Ints) -> Floats:
    """Count the samples of all days, by sorted edge, type of day and quarter-hour. A last row is for all edges."""
    path = cache_file(state, "probes", state.dates, sampling_digest(state), edges.tolist())
    cached = load_arrays(path)
    if cached is not None:
        return np.asarray(cached["probes"])
    probes = np.zeros((len(edges) + 1, 2, QUARTERS))
    for kind in (WORKDAY, WEEKEND):
        for samples in samples_of_days(state, [date for date in state.dates if counted_type(date) == kind]):
            quarter = quarter_of(samples.start_s)
            is_counted = np.isin(samples.edge, edges)
            np.add.at(probes[:, kind], (np.searchsorted(edges, samples.edge[is_counted]), quarter[is_counted]), 1)
            probes[-1, kind] += np.bincount(quarter, minlength=QUARTERS)
    save_arrays(path, {"probes": probes})
    return probes
