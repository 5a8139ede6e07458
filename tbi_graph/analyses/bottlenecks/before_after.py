"""See what became of the bottlenecks after a change."""

from collections.abc import Iterable
from datetime import date as Date  # noqa: N812
from typing import Unpack

from tbi_graph.analyses.bottlenecks.change import (
    heads_to_count,
    joined_as_in,
    judge_change,
    sites_to_judge,
    take_census,
    total_h_per_day,
)
from tbi_graph.analyses.bottlenecks.fields import ChangeRow, Changes
from tbi_graph.analyses.bottlenecks.options import BottleneckKeywords
from tbi_graph.analyses.bottlenecks.search import BottleneckSearch
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.option_checks import as_id_list
from tbi_graph.runs.display import some_of
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace

_NOTABLE_FLEET_CHANGE = 0.1
_LEAST_OF_OTHER_SIDE = 0.8


def before_after(
    before: str | Date,
    after: str | Date,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    holidays: Iterable[str | Date] = (),
    edge_ids: Iterable[str] = (),
    radius_m: float = 1000,
    **options: Unpack[BottleneckKeywords],
) -> Run[Changes, ChangeRow]:
    """Say whether each bottleneck was fixed, eased or only moved. The result is not stored.

    Parameters
    ----------
    before, after
        Two sets of days with none in common, each written as `days` is for `find_bottlenecks`.
    edge_ids
        The edges that were treated. By default, the top `k` of before, and any of after's that are new.
    radius_m
        Metres within which a queue that grew counts as this one, moved. Default 1000.
    workspace, start, end, holidays, **options
        As for `find_bottlenecks`. The model is always spillback.

    Returns
    -------
    Run
        Its table `changes` has a verdict for each edge.

    Examples
    --------
    >>> run = tbi_graph.before_after("2026-03-02..2026-03-03", "2026-03-04..2026-03-05", start="07:30", end="08:30")
    >>> verdicts = {row["edge_id"]: row["verdict"] for row in run.rows()}
    """
    keywords = {**options, "model": "spillback", "engine": "local"}
    state = open_dataset(Workspace(workspace))
    network = state.network
    earlier = Study.of_days(state, before, holidays).between(start, end)
    later = Study.of_days(state, after, holidays).during(earlier.scope.start_s, earlier.scope.end_s)
    shared_dates = set(earlier.period.dates) & set(later.period.dates)
    if shared_dates:
        raise InputError(f"--before and --after both include {min(shared_dates)}.")

    _check_alike(earlier, later)

    search_before = BottleneckSearch.of(earlier, keywords)
    search_after = BottleneckSearch(later, search_before.options, search_before.scale)
    measured_before = _distance_measured(earlier, "before")
    growth = _distance_measured(later, "after") / measured_before
    sample_changed = abs(growth - 1) > _NOTABLE_FLEET_CHANGE
    fleet_changed = sample_changed and not earlier.is_feed
    heads_before = heads_to_count(search_before.support, search_after.support)
    heads_after = heads_to_count(search_after.support, search_before.support)
    was = take_census(search_before.congestion, heads_before, earlier.observations)
    now = take_census(search_after.congestion, heads_after, later.observations, growth if fleet_changed else 1)

    (was, joined_before), (now, joined_after) = joined_as_in(network, was, now), joined_as_in(network, now, was)
    joined_to = joined_before | joined_after

    sites = [joined_to.get(edge, edge) for edge in map(network.row_of, as_id_list(edge_ids))]
    sites = sites or sites_to_judge(network, was, now, search_before.options.count(len(network)))
    findings: Changes = {
        "before_h_per_day": total_h_per_day(was, now),
        "after_h_per_day": total_h_per_day(now, was),
        "changes": [judge_change(network, was, now, edge, radius_m) for edge in sites],
    }

    notes = (
        [] if sites else [f"No queue to judge. Before, {search_before.why_empty()} After, {search_after.why_empty()}"]
    )
    notes += earlier.notes_on_days() + later.notes_on_days()
    joined = [
        f"{network.edge_id[part]} with {network.edge_id[head]}" for part, head in joined_to.items() if head in sites
    ]
    if joined:
        notes.append(f"Judged together, since one set of days shows them as a single queue: {some_of(joined)}.")
    if fleet_changed:
        notes.append(f"The fleet drove {growth:.2f} times as far after, so delay after is divided by that.")
    elif sample_changed:
        notes.append(f"The feed has {growth:.2f} times the readings a day after. One that is missing adds no delay.")
    if min(len(earlier.period.dates), len(later.period.dates)) < 2:
        notes.append("With a single day on one side, chance cannot be told from change.")
    parameters = search_before.parameters() | {"after": later.parameters(), "radius_m": radius_m}
    return new_run(earlier, "before-after", parameters, findings, notes)


def _check_alike(earlier: Study, later: Study) -> None:
    """Refuse to compare whole days with days that all lack much of the period."""
    covered = {"--before": earlier.day_shares.max(), "--after": later.day_shares.max()}
    side = min(covered, key=covered.__getitem__)
    if 0 < covered[side] < _LEAST_OF_OTHER_SIDE * max(covered.values()):
        raise TooLittleDataError(
            f"No day of {side} covers more than {covered[side]:.0%} of these hours, so its queues cannot be compared. "
            "Choose other days, or hours that both sides cover."
        )


def _distance_measured(study: Study, side: str) -> float:
    """Return the metres that the fleet drove in a day, or that a feed's readings span. It is an error if none."""
    metres = float(study.observations @ study.state.network.length_m) / max(float(study.day_shares.sum()), 1e-9)
    if not metres:
        raise InputError(f"There is no traffic in these hours {side}. Try other --from and --to.")
    return metres
