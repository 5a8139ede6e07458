"""Mine what recurs, and where it spreads."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date as Date  # noqa: N812
from functools import partial
from typing import Any

import numpy as np

from tbi_graph.analyses.patterns import prediction, tables
from tbi_graph.analyses.patterns.mining import Mining
from tbi_graph.analyses.patterns.options import FEWEST_DAYS, HEURISTICS, SNAPSHOT_S, PatternOptions
from tbi_graph.analyses.patterns.snapshots import take_snapshots
from tbi_graph.arrays import Ints
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.option_checks import build
from tbi_graph.progress import log
from tbi_graph.runs.run import Run, record
from tbi_graph.runs.study import Study, baseline_of
from tbi_graph.store.connection import Graph
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.baseline import Baseline
from tbi_graph.traffic.passages import measure_passages
from tbi_graph.traffic.periods import DAY_S, Scope, day_type, format_clock, parse_moment

_PEAKS = (("00:00", "12:00"), ("12:00", "24:00"))


def find_patterns(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    at: str | None = None,
    congested: Iterable[str] = (),
    **options: Any,
) -> Run:
    """Mine the days of one type between two times of day, and store the result.

    To predict what follows, give `at`, a moment of the loaded data, or name the `congested` edges.
    """
    chosen, named = build(PatternOptions, options), [congested] if isinstance(congested, str) else list(congested)
    with open_graph(Workspace(workspace)) as (graph, state):
        whole_days, now = Study.of_days(state, days, holidays), None
        if at is not None:
            date, clock_s = parse_moment(at, state.dates[-1], state.manifest.timezone)
            now = Study(state, Scope(date, clock_s - SNAPSHOT_S, clock_s))
            type_of = partial(day_type, holidays=whole_days.scope.holidays)
            alike = [other for other in whole_days.period.dates if other < date and type_of(other) == type_of(date)]
            _check_enough(alike, f"{type_of(date)} before {date}")
            whole_days = Study(state, replace(whole_days.scope, days=",".join(alike)))
            if start is None and end is None:
                start, end = format_clock(max(clock_s - 3600, 0)), format_clock(min(clock_s + 3600, DAY_S))
        main, *others = _by_type(whole_days)
        if others:
            kinds = " and ".join(_type_of(study) for study in others)
            log.info(
                "Mining the %s. The %s are kept apart: choose them with --days, or use --each.", _type_of(main), kinds
            )
        return _mine(graph, main.between(start, end), chosen, now, named)


def find_each_pattern(
    *,
    workspace: WorkspacePath = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Any,
) -> list[Run]:
    """A run for each type of day that has enough days, at its morning peak and at its afternoon peak."""
    chosen, found = build(PatternOptions, options), []
    with open_graph(Workspace(workspace)) as (graph, state):
        for study in _by_type(Study.of_days(state, days, holidays)):
            for peak in filter(None, (study.peak_within(*half) for half in _PEAKS)):
                try:
                    found.append(_mine(graph, peak, chosen, None, []))
                except TooLittleDataError as error:
                    log.warning("%s", error)
                    break
    if not found:
        raise TooLittleDataError(f"Patterns need {FEWEST_DAYS} days of one type to learn from, and no type has them.")
    return found


def _type_of(study: Study) -> str:
    return day_type(study.period.dates[0], study.scope.holidays)


def _by_type(study: Study) -> list[Study]:
    """The days of each type, the commonest type first."""
    dates = defaultdict(list)
    for date in study.period.dates:
        dates[day_type(date, study.scope.holidays)].append(date)
    if len(dates) == 1:
        return [study]
    kinds = sorted(dates, key=lambda kind: -len(dates[kind]))
    choices = kinds if study.scope.days == "all" else [",".join(dates[kind]) for kind in kinds]
    return [Study(study.state, replace(study.scope, days=days)) for days in choices]


def _check_enough(dates: list[str], kind: str, other_way: str = "") -> None:
    if len(dates) < FEWEST_DAYS:
        raise TooLittleDataError(
            f"Patterns need at least {FEWEST_DAYS} days of one type to learn from, and the {kind} number {len(dates)}. "
            f"Load {FEWEST_DAYS - len(dates)} more{other_way}."
        )


def _mine(graph: Graph, study: Study, options: PatternOptions, now: Study | None, congested: list[str]) -> Run:
    state, dates, slots = study.state, study.period.dates, study.period.duration_s // SNAPSHOT_S
    held_out = set(state.dates[-options.test_days :] if options.test_days else ())
    training = [date for date in dates if date not in held_out]
    if held_out:
        _check_enough(training, f"{_type_of(study)} before the last {options.test_days} days", ", or lower --test-days")
    else:
        _check_enough(training, _type_of(study))
    if held_out and len(training) == len(dates):
        raise TooLittleDataError(
            f"The last {options.test_days} day(s) hold no {_type_of(study)} to test on. Raise --test-days."
        )
    if not slots:
        raise TooLittleDataError("The period is shorter than one snapshot of 15 minutes.")
    known = [date for date in state.dates if date not in held_out and (now is None or date < now.scope.days)]
    baseline = baseline_of(state, known)
    passages = measure_passages(state.network, baseline, study.traversals)
    snapshots = take_snapshots(state.network, baseline, passages, (len(dates), slots), options)
    learned = passages.take(
        (passages.day < len(training)) & (passages.leave_s >= 0) & (passages.enter_s < slots * SNAPSHOT_S)
    )
    mining = Mining(state.network, learned, snapshots.days(slice(len(training))), partial(hops_in, graph), options)
    findings: dict[str, Any] = tables.findings(mining, study.period.start_s) | {"evaluation": [], "predictions": []}
    notes = _notes(mining, findings)
    if held_out:
        findings["evaluation"] = prediction.evaluate(mining, snapshots.days(slice(len(training), None)))
        findings["accuracy"] = {
            row["heuristic"]: row["accuracy"] for row in findings["evaluation"] if row["heuristic"] in HEURISTICS
        }
    if now or congested:
        areas = _areas_now(mining, baseline, now, congested)
        now_s = now.scope.end_s if now else None
        findings["congested_now"] = [tables.area_id(area) for area in sorted(areas)]
        findings["predictions"] = tables.predictions(mining, prediction.what_follows(mining, areas), now_s)
        if not findings["predictions"]:
            notes.append(
                "No rule follows from the areas that are congested."
                if areas
                else "No recurring area is congested then."
            )
    parameters = (
        asdict(options) | study.parameters() | {"day_type": _type_of(study), "test_dates": list(dates[len(training) :])}
    )
    return record(graph, study, "patterns", parameters, {"findings": findings, "details": {}, "notes": notes})


def hops_in(graph: Graph, sources: list[list[int]], targets: list[list[int]], bounds: list[int]) -> Ints:
    """The turns between pairs of areas, from the graph; -1 where they exceed the bound."""
    found = np.full(len(sources), -1)
    for pair, hops in graph.read("expand/hops", sources=sources, targets=targets, bounds=bounds):
        found[pair] = -1 if hops is None else hops
    return found


def _areas_now(mining: Mining, baseline: Baseline, now: Study | None, congested: list[str]) -> set[int]:
    network = mining.network
    areas = {mining.identified[0].recognise(np.array([network.row_of(edge_id)])) for edge_id in congested} - {-1}
    if now is not None:
        if not now.period.dates:
            raise InputError(f"No data is loaded for {now.scope.days}. Name the congested edges with --congested.")
        passages = measure_passages(network, baseline, now.traversals.take(now.traversals.enter_s < SNAPSHOT_S))
        factor, jammed = take_snapshots(network, baseline, passages, (1, 1), mining.options)
        areas |= prediction.areas_in(mining, factor[0, 0], jammed[0, 0])
    return areas


def _notes(mining: Mining, findings: dict[str, Any]) -> list[str]:
    if not len(mining.passages.edge):
        return ["No vehicle measured a speed in these hours. Try others."]
    if not np.isfinite(mining.snapshots.factor).any():
        return ["No edge had enough vehicles in any snapshot. Try other hours, or --min-observations 1."]
    if not findings["areas"]:
        return ["No area was congested on two days or more. Try other hours, or a lower --min-factor."]
    if not mining.scores["cph"].any():
        return ["No rule links two areas. For weaker links, try lower --overlaps or longer hours."]
    return []
