"""Find the roads that cause the most congestion."""

from collections.abc import Iterable, Mapping
from datetime import date as Date  # noqa: N812
from pathlib import Path
from typing import Any, Unpack

from tbi_graph.analyses.bottlenecks.fields import BottleneckRow, Ranking
from tbi_graph.analyses.bottlenecks.influence.models import search_of
from tbi_graph.analyses.bottlenecks.options import QUEUE_OPTIONS, BottleneckKeywords, BottleneckOptions, list_size
from tbi_graph.analyses.bottlenecks.ranking.rows import rank_bottlenecks
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.errors import InputError
from tbi_graph.option_checks import build_options
from tbi_graph.progress import report_progress
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import given_share
from tbi_graph.runs.study import HOUR_S, Study
from tbi_graph.store.connection import Graph
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import parse_hours

_DEFINING_CONGESTION = ("model", "window_s", "theta", "congested", "min_share", *QUEUE_OPTIONS)


def find_bottlenecks(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[BottleneckKeywords],
) -> Run[Ranking, BottleneckRow]:
    """Rank the roads that cause the most congestion between two times of day, and store the result.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.
    start, end
        Local times of day, such as "07:30". With only one of them the period is an hour, and with neither it is the
        most congested hour.
    days
        "all", "workdays", "weekends", "holidays", a weekday such as "mon", a date, a range such as
        "2026-03-02..2026-03-06", or several of these with commas between. By default, all.
    holidays
        Dates that are no workdays. By default there are none.
    k
        How many bottlenecks (the paper's K), or a share of the edges (ε) as 0.01 or "1%". By default 10, or no limit
        if there is a budget.
    model
        "spillback" follows queues upstream. "spread" is the paper's diffusion of volume. Default "spillback".
    probe_share
        The fleet's share of all traffic, from 0 to 1. By default it follows from loaded counts. With none it
        is unknown, and delay is in probe-vehicle hours.
    value_of_time
        The cost of a vehicle-hour, in any currency. It needs `probe_share` or volumes. By default, delay is not costed.

    Other Parameters
    ----------------
    select
        "greedy", "sampling" or "exact". Default "greedy".
    engine
        Where paths are expanded: "cypher", or "local" for the same sets in this process. Default "cypher".
    window_s
        The length of a window (w), in seconds. By default 60, a speed feed's interval, or the paper's 20 for the
        spread model.
    tau
        The windows for which an influence must last without a break (τ). Default 3. For a speed feed it is as many as
        make ten minutes, from 1 to 3.
    resamples
        How often to draw the days again, for `top_k_share`. Default 50.
    include, exclude
        The ids of edges to force in, and to rule out. By default there are none.
    costs, budget
        The cost of treating each edge, by its id, and the most that the chosen edges may cost together. By default
        there is no budget, and every edge costs 1.
    default_cost
        The cost of an edge that `costs` leaves out. By default such an edge is ruled out.
    time_limit_s
        Seconds for the exact selection. Default 60.
    congestion_ratio
        Travel time over free-flow time, above which an edge is congested. By default 3 on streets, falling to 1.67
        on freeways.
    smoothing_s
        Seconds over which speeds are smoothed. Default 300.
    min_observations
        The samples that a speed needs. Default 3. For a speed feed it is 1.
    min_turn_share
        The least share of an edge's traffic that must take a turn, for a queue to spread back over it. Default 0.02.
    max_hops
        The longest queue, in edges. Default 100.
    min_probability
        The probability under which a path back from a queue's head ends. Default 0.5.
    theta
        For the spread model, the vehicles an hour per metre at which an edge is congested (θ). By default it follows
        from `theta_quantile`.
    theta_quantile
        θ as a quantile over the edges that were driven. Default 0.75.
    congested
        For the spread model, which edges of an influence must be congested: "both" (Definition 3.4) or "target"
        (Algorithm 1). Default "both".
    min_share
        For the spread model, the share of the traffic below which a walk stops. Default 0.0001.
    beta
        For sampling, the number of samples as a share of the edges (β). By default it follows from `alpha` and `delta`.
    alpha
        The relative error that the sample is sized for (α, Lemma 4.4). Default 0.1.
    delta
        The chance of exceeding that error (δ). Default 0.05.
    seed
        Seeds the sampling and the resampling. Default 0.

    Returns
    -------
    Run
        Its one table is `bottlenecks`, with the worst first.

    Examples
    --------
    >>> run = tbi_graph.find_bottlenecks(k=3, days="workdays", start="07:30", end="08:30", probe_share=0.25)
    >>> [row["rank"] for row in run.rows()]
    [1, 2, 3]
    """
    build_options(BottleneckOptions, options)  # so that a bad one is refused at once
    with open_graph(Workspace(workspace)) as (graph, state):
        study = Study.of_days(state, days, holidays).between(start, end)
        return _rank_and_store(graph, study, options)


def monitor(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[BottleneckKeywords],
) -> list[Run[Ranking, BottleneckRow]]:
    """Step through the day hour by hour, and store a ranking for each hour that has traffic.

    Parameters
    ----------
    start, end
        Local times of day, such as "07:00". By default "00:00" and "24:00".
    workspace, days, holidays, **options
        As for `find_bottlenecks`.

    Returns
    -------
    list of Run
        In order of time.

    Examples
    --------
    >>> runs = tbi_graph.monitor(start="07:00", end="09:00", k=3)
    >>> [run.parameters["from"] for run in runs]
    ['07:00', '08:00']
    """
    build_options(BottleneckOptions, options)
    start_s, end_s = parse_hours(start or "00:00", end or "24:00")
    hours = range(start_s, end_s, HOUR_S)
    runs = []
    with open_graph(Workspace(workspace)) as (graph, state):
        whole_days = Study.of_days(state, days, holidays)
        for done, hour_s in enumerate(hours):
            report_progress("Hour by hour", done, len(hours))
            study = whole_days.after_midnight(hour_s, min(hour_s + HOUR_S, end_s))
            if not study.named_period.dates:
                continue
            start_times_s = study.traffic_samples.start_s if study.is_feed else study.traversals.enter_s
            if ((start_times_s >= 0) & (start_times_s < study.period.duration_s)).any():
                runs.append(_rank_and_store(graph, study, options))
        report_progress("Hour by hour", len(hours), len(hours))
    if not runs:
        raise InputError("There is no traffic in these hours. Leave out --from and --to to step through the whole day.")
    return runs


def spread_beside(workspace: Path, ranking: Mapping[str, Any]) -> Run:
    """Rank by the spread model, for the report, with the period and the size that a ranking's parameters name."""
    given = {name: ranking[name] for name in ("probe_share", "value_of_time")}
    options = {"model": "spread", "resamples": 0, "k": list_size(ranking), **given}
    with open_graph(Workspace(workspace)) as (graph, state):
        study = Study.of_days(state, ranking["days"], ranking["holidays"]).between(ranking["from"], ranking["to"])
        return _rank_and_store(graph, study, options, for_report=True)


def ranked_again(workspace: Path, ranking: Mapping[str, Any]) -> Run:
    """Rank today's data by spillback, with a stored ranking's period and size.

    If that was by spillback too, all its options are kept, less any edges that the roads no longer have.
    """
    is_same_model = ranking["model"] == "spillback"
    kept = BottleneckKeywords.__annotations__ if is_same_model else ("value_of_time",)
    options: dict[str, Any] = {"k": list_size(ranking)} | {name: ranking[name] for name in kept if name in ranking}
    options["probe_share"] = given_share(ranking)
    with open_graph(Workspace(workspace)) as (graph, state):
        edges = state.network.rows
        for name in ("include", "exclude"):
            options[name] = [edge for edge in options.get(name, ()) if edge in edges]
        options["costs"] = {edge: cost for edge, cost in (options.get("costs") or {}).items() if edge in edges} or None
        study = Study.of_days(state, ranking["days"], ranking["holidays"]).between(ranking["from"], ranking["to"])
        return _rank_and_store(graph, study, options)


def restore_period(graph: Graph, study: Study, ranking: Mapping[str, Any]) -> None:
    """Write a period again from today's data, with congestion as a stored ranking's parameters define it."""
    options = {name: ranking[name] for name in _DEFINING_CONGESTION if name in ranking}
    search_of(study, options | {"probe_share": given_share(ranking)}).store_period(graph)


def _rank_and_store(
    graph: Graph, study: Study, keywords: Mapping[str, object], **marks: bool
) -> Run[Ranking, BottleneckRow]:
    search = search_of(study, keywords, graph)
    result = rank_bottlenecks(search)
    run = new_run(study, "bottlenecks", result.parameters | marks, result.findings, result.notes)
    return store_run(
        graph, study, run, details=result.details, window_s=search.options.step_s if search.graph else None
    )
