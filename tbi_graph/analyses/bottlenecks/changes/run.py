"""See what became of the bottlenecks after a change."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date as Date  # noqa: N812
from functools import cache
from typing import Unpack

import numpy as np

from tbi_graph.analyses.bottlenecks.changes import alike
from tbi_graph.analyses.bottlenecks.changes.census import (
    Census,
    DayMix,
    heads_to_count,
    joined_as_in,
    judge_change,
    sites_to_judge,
    take_census,
    unobserved_change,
)
from tbi_graph.analyses.bottlenecks.changes.corridor import corridor_change, heads_that_reach
from tbi_graph.analyses.bottlenecks.fields import ChangeRow, Changes
from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.analyses.bottlenecks.influence.search import Search
from tbi_graph.analyses.bottlenecks.options import BottleneckKeywords
from tbi_graph.arrays import Bools
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.option_checks import as_id_list
from tbi_graph.queues.states import CONGESTED
from tbi_graph.runs.corridors import Corridor, CorridorTimes, saved_corridor, state_for
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import some_of
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace

_NOTABLE_FLEET_CHANGE = 0.1


def before_after(
    before: str | Date,
    after: str | Date,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    holidays: Iterable[str | Date] = (),
    edge_ids: Iterable[str] = (),
    corridor: str | None = None,
    radius_m: float = 1000,
    days: str | Date | None = None,
    **options: Unpack[BottleneckKeywords],
) -> Run[Changes, ChangeRow]:
    """Say whether each bottleneck was fixed, eased or only moved. The result is not stored.

    Only the roads and the kinds of day that both sides observed are compared. The notes say what was left out.

    Parameters
    ----------
    before, after
        Two sets of days with none in common, each written as `days` is for `find_bottlenecks`.
    edge_ids
        The edges that were treated. By default, the top `k` of before, and any of after's that are new.
    corridor
        The name of a saved corridor. Its travel times are compared too, and only the queues that stand on it are
        judged. With no hours given, they are its own most congested hour before.
    radius_m
        Metres within which a queue that grew counts as this one, moved. Default 1000.
    days
        Narrows both sets, such as to "workdays" or "tue,wed,thu". Default: all their days.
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
    state = state_for(open_dataset(Workspace(workspace)), None, corridor)
    network = state.network
    along = None if corridor is None else saved_corridor(state, corridor)
    earlier = alike.on_days(Study.of_days(state, before, holidays), days, "before")
    later = alike.on_days(Study.of_days(state, after, holidays), days, "after")
    has_no_hours = start is None and end is None
    earlier = CorridorTimes(earlier, along).worst_hour() if along and has_no_hours else earlier.between(start, end)
    sides, notes = _comparable(earlier, later.during(earlier.scope.start_s, earlier.scope.end_s))
    in_common = alike.roads_in_common(sides)
    notes += alike.notes_on_roads(sides, in_common)

    compared = alike.as_both_saw_it(sides, in_common)
    search_before = search_of(compared.before, keywords)
    search_after = replace(search_before, study=compared.after)
    growth = _fleet_growth(sides, in_common)
    mix = DayMix.of(alike.kinds_of_day(sides.before) + alike.kinds_of_day(sides.after))
    was = _census(search_before, search_after, in_common, mix)
    now = _census(search_after, search_before, in_common, mix, growth)
    (was, joined_before), (now, joined_after) = joined_as_in(network, was, now), joined_as_in(network, now, was)
    joined_to = joined_before | joined_after

    def change_at(edge: int) -> ChangeRow:
        if not (was.observations[edge] and now.observations[edge]):
            whole_before, whole_after = whole_censuses()
            return unobserved_change(network, whole_before, whole_after, edge)
        row = judge_change(network, was, now, edge, radius_m)
        if growth == 1:
            return row
        rescaled = now._replace(daily_h=now.daily_h * growth / _growth_at(search_before, search_after, edge))
        if judge_change(network, was, rescaled, edge, radius_m)["verdict"] == row["verdict"]:
            return row
        wording = "At {edge} the fleet changed in another way than overall, and that sways the verdict."
        notes.append(Note("fleet_changed_here", wording, edge_ids=[row["edge_id"]], edge=row["edge_id"]))
        row["verdict"] = "unclear"
        row["moved_to"] = None
        return row

    @cache
    def whole_censuses() -> list[Census]:
        searches = [replace(search_before, study=study) for study in sides]
        return [_census(search, search, alike.is_observed(search.study), mix) for search in searches]

    sites = [joined_to.get(edge, edge) for edge in map(network.row_of, as_id_list(edge_ids))]
    sites = sites or _sites([search_before, search_after], was, now, along)
    findings: Changes = {
        "before_h_per_day": round(float(was.mean_h.sum()), 3),
        "after_h_per_day": round(float(now.mean_h.sum()), 3),
        "network_before_h_per_day": _all_delay_h(search_before, in_common),
        "network_after_h_per_day": round(_all_delay_h(search_after, in_common) / growth, 3),
        "corridor": None,
        "changes": [change_at(edge) for edge in sites],
    }
    if along:
        roads = in_common & np.isin(np.arange(len(network)), along.edges)
        delay_h = [_all_delay_h(search_before, roads), round(_all_delay_h(search_after, roads) / growth, 3)]
        findings["corridor"], on_corridor = corridor_change(along, sides, in_common, delay_h)
        notes[:0] = on_corridor
    elif not sites:
        notes[:0] = [search_before.why_empty("No queue to judge. Before,"), search_after.why_empty("After,")]
    joined = [
        f"{network.edge_id[part]} with {network.edge_id[head]}" for part, head in joined_to.items() if head in sites
    ]
    notes += _closing_notes(sides, joined, growth)
    parameters = search_before.parameters() | {"after": sides.after.parameters(), "radius_m": radius_m}
    return new_run(sides.before, "before-after", parameters, findings, notes)


def _comparable(earlier: Study, later: Study) -> tuple[alike.Sides, list[Note]]:
    """Return both sides with the kinds of day that they have in common, and notes on the days that this leaves out."""
    shared_dates = set(earlier.period.dates) & set(later.period.dates)
    if shared_dates:
        raise InputError(f"--before and --after both include {min(shared_dates)}.")
    sides, notes = alike.on_kinds_in_common(alike.Sides(earlier, later))
    alike.check_hours_covered(sides)
    return sides, notes


def _sites(searches: list[Search], was: Census, now: Census, corridor: Corridor | None) -> list[int]:
    """Return the heads to judge: the worst of the network, or the worst of those whose queues stand on a corridor."""
    network = searches[0].network
    k = searches[0].options.count(len(network))
    if corridor is None:
        return sites_to_judge(network, was, now, k)
    reaching = np.concatenate([heads_that_reach(search.model, corridor.edges) for search in searches])
    return [edge for edge in sites_to_judge(network, was, now, len(network)) if edge in reaching][:k]


def _closing_notes(sides: alike.Sides, joined: list[str], growth: float) -> Iterator[Note]:
    """Say what to know of the days, of the queues that were `joined`, and of the fleet's growth."""
    yield from sides.before.notes_on_baseline() + sides.before.notes_on_days() + sides.after.notes_on_days()
    if joined:
        wording = "Judged together, since one set of days shows them as a single queue: {pairs}."
        yield Note("judged_together", wording, pairs=some_of(joined))
    if growth != 1:
        wording = "The fleet drove {times:.2f} times as far after, so delay after is divided by that."
        yield Note("fleet_changed", wording, times=round(growth, 3))
    if min(len(study.period.dates) for study in sides) < 2:
        yield Note("single_day", "With a single day on one side, chance cannot be told from change.")


def _all_delay_h(search: Search, roads: Bools) -> float:
    """Return a day's worth of all the time lost on some roads."""
    account = search.model.account
    return account.h_per_day(account.lost_s[roads])


def _census(own: Search, other: Search, roads: Bools, mix: DayMix, growth: float = 1) -> Census:
    """Return one side's queues, with their delay on some roads."""
    heads = heads_to_count(own.evidence, other.evidence)
    kinds = alike.kinds_of_day(own.study)
    return take_census(own.model, heads[roads[heads]], own.study.observations * roads, kinds, mix, growth)


def _fleet_growth(sides: alike.Sides, roads: Bools) -> float:
    """Return how many times as far a fleet drove on some roads in a day after. It is 1 unless that is notable."""
    length_m = sides.before.state.network.length_m * roads
    before_m, after_m = (float(own.observations @ length_m) / max(float(own.day_shares.sum()), 1e-9) for own in sides)
    growth = after_m / before_m
    return growth if not sides.before.is_feed and abs(growth - 1) > _NOTABLE_FLEET_CHANGE else 1


def _growth_at(before: Search, after: Search, edge: int) -> float:
    """Return how many times as many probes drove an edge in a day after, while it was congested on either side."""
    is_congested = (before.model.state[edge] == CONGESTED) | (after.model.state[edge] == CONGESTED)
    windows = is_congested if is_congested.any() else ~is_congested
    probes_before, probes_after = (
        max(own.model.pooled.table("new_samples", np.array([edge]))[0, windows].sum(), 1) / own.study.full_days
        for own in (before, after)
    )
    return float(probes_after / probes_before)
