"""Mine the congestion that recurs, and where it spreads."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import date as Date  # noqa: N812
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from tbi_graph.analyses.patterns import prediction, tables
from tbi_graph.analyses.patterns.fields import PatternBottleneckRow, Patterns
from tbi_graph.analyses.patterns.history import (
    blind_to_test_days,
    days_before,
    held_out_dates,
    split_by_type,
    type_of_days,
)
from tbi_graph.analyses.patterns.mining import Mining
from tbi_graph.analyses.patterns.options import (
    FEWEST_DAYS,
    HEURISTICS,
    SNAPSHOT_S,
    PatternKeywords,
    PatternOptions,
    Side,
)
from tbi_graph.analyses.patterns.snapshots import take_snapshots
from tbi_graph.arrays import Ints
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.option_checks import as_id_list, build_options
from tbi_graph.progress import log
from tbi_graph.queues.parameters import DEFAULTS
from tbi_graph.runs.measuring.baselines import baseline_of
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import HOUR_S, Study, last_full_day, observations_by_edge
from tbi_graph.store.connection import Graph
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.cells import Windows, make_cells
from tbi_graph.traffic.fleets.overtaking import without_overtaken
from tbi_graph.traffic.periods import DAY_S, Scope, format_clock, parse_moment

_ENOUGH_MEASURED = 0.5
_FEED_HOPS = (3, 3, 3)
"""With no shared journeys to vouch for a link, its areas must be close."""
_HALF_DAYS = (("00:00", "12:00"), ("12:00", "24:00"))


def find_patterns(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    at: str | datetime | None = None,
    congested: Iterable[str] = (),
    **options: Unpack[PatternKeywords],
) -> Run[Patterns, PatternBottleneckRow]:
    """Find the areas that are congested day after day, and the rules by which one follows another. Store the result.

    It needs three days of one type. If `days` mixes types, the commonest is mined.

    Parameters
    ----------
    workspace, start, end, days, holidays
        As for `find_bottlenecks`.
    at
        A moment of the loaded data, such as "2026-03-11 08:00". Learn from the days before it, and predict what
        follows. The hours are then, by default, one on each side of it.
    congested
        The ids of edges. Predict what follows if they are congested.
    k
        The bottlenecks to list for each heuristic. Default 10.
    test_days
        Hold out the last so many days, and score the predictions on them. Default 0.

    Other Parameters
    ----------------
    drive_on
        The side of the road, "right" or "left". Default "right".
    min_factor
        The congestion factor, 1 − speed / limit, above which an edge is congested (the paper's H_θ). Default 0.65.
        It falls to 0.4 for a speed feed of freeways.
    min_observations
        The samples that an edge needs in a 15-minute snapshot. Default 2. For a speed feed it is 1.
    seeds
        How many of a snapshot's most congested edges its areas grow from (SHC's k). Default 100.
    min_confidence
        The share of its snapshots in which a congested object must be congested (H_c). Default 0.5.
    min_drop
        The least fall in the congestion factor, from an edge to those after it, that is a drop (H_d). Default 0.3.
    hops
        The most turns between two linked areas, for lags of 0, 1, 2... snapshots (H^s). Default (5, 5, 12).
        For a speed feed each is 3.
    overlaps
        The least share of journeys that they have in common, for the same lags (H^d). Default (0.2, 0.1, 0.05).
    min_rule_confidence
        The share of days that must support a rule. Default 0.2.

    Returns
    -------
    Run
        Its tables are `bottlenecks`, `areas`, `rules`, `propagation`, `turns`, `conflicts`, `evaluation` and
        `predictions`.

    Examples
    --------
    >>> run = tbi_graph.find_patterns(days="workdays", start="07:00", end="09:00")
    >>> run.findings["areas"][0]["area_id"]
    'A1'
    """
    test_days = build_options(PatternOptions, options).test_days
    with open_graph(Workspace(workspace)) as (graph, state):
        whole_days = Study.of_days(state, days, holidays)
        now = None
        if at is not None:
            date, clock_s = parse_moment(at, last_full_day(state) or state.dates[-1], state.manifest.timezone)
            now = Study(state, Scope(date, clock_s - SNAPSHOT_S, clock_s))
            whole_days = days_before(whole_days, date)
            if start is None and end is None:
                start = format_clock(max(clock_s - HOUR_S, 0))
                end = format_clock(min(clock_s + HOUR_S, DAY_S))
        commonest, *others = split_by_type(whole_days)
        if others:
            log.info(
                "Mining the %s. The %s are kept apart: choose them with --days, or use --each.",
                type_of_days(commonest),
                " and ".join(map(type_of_days, others)),
            )
        return _mine(
            graph, blind_to_test_days(commonest, test_days).between(start, end), options, now, as_id_list(congested)
        )


def find_each_pattern(
    *,
    workspace: WorkspacePath = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[PatternKeywords],
) -> list[Run[Patterns, PatternBottleneckRow]]:
    """Mine each type of day that has enough days, at its worst hour before noon and at its worst after.

    Parameters
    ----------
    workspace, days, holidays, **options
        As for `find_patterns`.

    Returns
    -------
    list of Run
        A stored run for each type of day and each peak that has traffic.

    Examples
    --------
    >>> [run.parameters["day_type"] for run in tbi_graph.find_each_pattern()]
    ['workdays']
    """
    test_days = build_options(PatternOptions, options).test_days
    runs = []
    with open_graph(Workspace(workspace)) as (graph, state):
        for study in split_by_type(Study.of_days(state, days, holidays)):
            try:
                peaks = [blind_to_test_days(study, test_days).peak_within(start, end) for start, end in _HALF_DAYS]
                runs += [_mine(graph, peak, options) for peak in peaks if peak]
            except TooLittleDataError as error:
                log.warning("%s", error)
    if not runs:
        raise TooLittleDataError(f"Patterns need {FEWEST_DAYS} days of one type to learn from, and no type has them.")
    return runs


def patterns_beside(workspace: Path, ranking: Run) -> Run:
    """Mine a ranking's hours and days. If it is of a single day, mine all days, since patterns need several."""
    given = ranking.parameters
    return find_patterns(
        workspace=workspace,
        start=given["from"],
        end=given["to"],
        days="all" if len(given["dates"]) == 1 else given["days"],
        holidays=given["holidays"],
        drive_on=last_drive_on(Workspace(workspace)),
    )


def last_drive_on(workspace: Workspace) -> Side:
    """Return the side of the road that the latest stored patterns were mined for, even if they are stale."""
    sides: list[Side] = [own.parameters["drive_on"] for own in read_headers(workspace) if own.kind == "patterns"]
    return sides[-1] if sides else PatternOptions.drive_on


def hops_in(graph: Graph, sources: list[list[int]], targets: list[list[int]], bounds: list[int]) -> Ints:
    """Ask the graph for the fewest turns between pairs of areas. The answer is -1 where that exceeds the bound."""
    hops = np.full(len(sources), -1)
    for pair, found in graph.read("expand/hops", sources=sources, targets=targets, bounds=bounds):
        if found is not None:
            hops[pair] = found
    return hops


def _mine(
    graph: Graph, study: Study, keywords: PatternKeywords, now: Study | None = None, congested: Sequence[str] = ()
) -> Run[Patterns, PatternBottleneckRow]:
    """Mine one period and store the run. `now` is the snapshot to predict from, and `congested` edges to add to it."""
    network = study.state.network
    dates = study.period.dates
    held_out = held_out_dates(study, keywords.get("test_days") or 0)
    training_days = sum(date not in held_out for date in dates)
    slots = Windows.of(study.period.duration_s, SNAPSHOT_S)
    if not slots.total:
        raise TooLittleDataError("The period is shorter than one snapshot of 15 minutes.")

    known_dates = [date for date in study.state.dates if date not in held_out and (not now or date < now.scope.days)]
    baseline = baseline_of(study.state, known_dates)
    options = build_options(PatternOptions, keywords, **(_defaults_for_feed(study, baseline) if study.is_feed else {}))
    samples = study.samples() if study.is_feed else without_overtaken(study.samples(), baseline)
    cells = make_cells(samples, baseline, DEFAULTS.slow_pace(baseline), slots)
    snapshots = take_snapshots(network, baseline, cells, study.day_shares, options)
    training = samples.take((samples.day < training_days) & samples.within(slots.total * SNAPSHOT_S))
    learned_from = snapshots.days(slice(training_days))
    feed_onward = Feed.of(study.state).onward if study.is_feed else None
    mining = Mining(network, baseline, training, learned_from, partial(hops_in, graph), options, feed_onward)

    findings = tables.mined_tables(mining, study.period.start_s)
    findings["enough_data"] = mining.measured_share >= _ENOUGH_MEASURED
    notes = _notes(mining, findings) + study.notes_on_baseline() + study.notes_on_days()
    if study.is_feed:
        wording = "A feed follows no vehicles, so there are no turn delays, and rules go by nearness and time alone."
        notes.append(Note("no_vehicles", wording))
    if held_out:
        scores = prediction.evaluate(mining, snapshots.days(slice(training_days, None)))
        findings["evaluation"] = scores
        findings["accuracy"] = {row["heuristic"]: row["accuracy"] for row in scores if row["heuristic"] in HEURISTICS}
    if now or congested:
        areas = _areas_congested(mining, now, congested)
        fired_rules = prediction.what_follows(mining, areas)
        findings["congested_now"] = [tables.area_id(area) for area in sorted(areas)]
        findings["predictions"] = tables.prediction_rows(mining, fired_rules, now.scope.end_s if now else None)
        if not areas:
            notes.append(Note("no_area_now", "No recurring area is congested then."))
        elif not findings["predictions"]:
            notes.append(Note("no_rule_now", "No rule follows from the areas that are congested."))

    about_days = {"day_type": type_of_days(study), "test_dates": list(dates[training_days:])}
    parameters = asdict(options) | study.parameters() | about_days
    return store_run(graph, study, new_run(study, "patterns", parameters, findings, notes))


def _defaults_for_feed(study: Study, baseline: Baseline) -> dict[str, object]:
    """Return the defaults for a feed. Congestion begins where it does for bottlenecks on its median road."""
    observed = observations_by_edge(study.state) > 0
    factor = 1 - baseline.free_pace[observed] / DEFAULTS.slow_pace(baseline)[observed]
    min_factor = min(round(float(np.median(factor)), 2), PatternOptions.min_factor)
    return {"min_observations": 1, "min_factor": min_factor, "hops": _FEED_HOPS}


def _areas_congested(mining: Mining, now: Study | None, congested: Sequence[str]) -> set[int]:
    """Return the recurring areas that hold the named edges, and those that the snapshot of `now` shows."""
    network = mining.network
    baseline = mining.baseline
    areas = {mining.areas.recognise(np.array([network.row_of(edge_id)])) for edge_id in congested} - {-1}
    if now is None:
        return areas
    if not now.period.dates:
        raise InputError(f"No data is loaded for {now.scope.days}. Name the congested edges with --congested.")
    so_far = without_overtaken(now.samples().known_at(SNAPSHOT_S), baseline)
    cells = make_cells(so_far, baseline, DEFAULTS.slow_pace(baseline), Windows.of(SNAPSHOT_S, SNAPSHOT_S))
    snapshot = take_snapshots(network, baseline, cells, np.ones(1), mining.options)
    return areas | prediction.areas_in(mining, snapshot.factor[0, 0], snapshot.congested[0, 0])


def _notes(mining: Mining, findings: Patterns) -> list[Note]:
    """Say why nothing was found, at the first stage that found nothing."""
    if not len(mining.samples.edge):
        return [Note("no_speeds", "No speed was measured in these hours. Try others.")]
    measured = (
        f"{mining.measured_share:.0%} of the fleet's driving was on roads that had "
        f"{mining.options.min_observations} vehicles in that quarter-hour"
    )
    if not mining.has_trips:
        measured = f"{np.count_nonzero(mining.observations):,} edges had readings"
    if not findings["enough_data"]:
        verdict = "Too few vehicles to tell what else recurs" if findings["areas"] else "Too few vehicles to tell"
        advice = "`tbi bottlenecks` pools the days, and needs fewer."
        return [Note("too_thin", verdict + ": only {measured}.", advice, measured=measured)]
    if not findings["areas"]:
        wording = "No area was congested on two days or more; {measured}."
        return [Note("no_areas", wording, "Try other hours, or a lower --min-factor.", measured=measured)]
    if not mining.scores["cph"].any():
        looser = "lower --overlaps" if mining.has_trips else "more --hops"
        return [Note("no_rules", "No rule links two areas.", f"For weaker links, try {looser} or longer hours.")]
    return []
