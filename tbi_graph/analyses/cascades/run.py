"""Find what went wrong on a day."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date as Date  # noqa: N812
from pathlib import Path
from typing import Unpack

import numpy as np

from tbi_graph.analyses.cascades.fields import CascadeRow, Cascades, LoggedIncident
from tbi_graph.analyses.cascades.history import days_like, last_day_with_history, norms_of
from tbi_graph.analyses.cascades.options import CascadeKeywords, CascadeOptions
from tbi_graph.analyses.cascades.search import minutes_between, options_for, queue_parameters, search_day
from tbi_graph.analyses.cascades.summary import Incident, extended_precision, overlaps
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.option_checks import build_options
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import given_share
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import date_named, parse_moment, with_dates


def find_cascades(
    date: str | Date | None = None,
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    holidays: Iterable[str | Date] = (),
    incidents: Iterable[LoggedIncident] | None = None,
    **options: Unpack[CascadeKeywords],
) -> Run[Cascades, CascadeRow]:
    """Rank the events in which a day was far slower than other days of its type, and store the result.

    Parameters
    ----------
    date
        The day in question. By default, the last full one.
    workspace, holidays, probe_share, value_of_time
        As for `find_bottlenecks`.
    start, end
        Local times of day, such as "07:00". By default "00:00" and "24:00".
    incidents
        Your own log, to score the result against: dicts of `edge_ids` and a `time`. By default there is none.
    k
        The most cascades to list. Default 10.
    min_vehicles
        The probe vehicles that a cascade must have held up. Default 3. Up to 8/3 of that, they must also have stood
        for long. For a speed feed it is the intervals that a cascade must last, by default a quarter of an hour's.
    min_factor
        How many times the usual delay at that place and time it must have. Default 3.

    Other Parameters
    ----------------
    method
        How congested segments are clustered: by "conn" (connection), "dens" (attributes) or "unified" (both).
        Default "unified".
    order
        "delay" ranks by excess delay, and "density" by the paper's D × wScr. Default "delay".
    path_edges
        The edges in a segment's path. Default 2.
    tail
        The share of normal speeds that count as anomalous (the paper's c). Default 0.1.
    min_score
        The share of a congested segment's speeds that must be anomalous (γ). Default 0.3.
    min_observations
        The vehicles that a segment needs in its 15 minutes, with one more counted for every two minutes spent on it.
        Default 4. For a speed feed it is two thirds of the intervals.
    min_slowdown
        A congested segment's usual mean speed, over this day's. The paper has no such test, and 0 turns it off.
        Default 2.
    clusters
        The number of clusters (K). By default, as many as DENCLUE finds.
    min_membership
        The membership under which a segment is dropped from its cluster (ε). Default 0.3.
    coherence
        The greatest standard deviation of a standardised attribute within a cluster (φ). Default 1.
    seed
        Seeds the clustering. Default 0.

    Returns
    -------
    Run
        Its tables are `cascades`, with the worst first, and `edges`.

    Examples
    --------
    >>> run = tbi_graph.find_cascades("2026-03-06")
    >>> events = [(row["start"], row["name"], row["excess_delay_h"]) for row in run.rows()]
    """
    build_options(CascadeOptions, options)  # so that a bad one is refused at once
    minutes = minutes_between(start, end)
    with open_graph(Workspace(workspace)) as (graph, state):
        named = date_named(date, state.manifest.timezone) if date else None
        study = Study.of_days(state, named or last_day_with_history(state, holidays), holidays)
        [today] = study.period.dates
        hours = study.during(60 * minutes.start, 60 * minutes.stop)
        checked, scale = options_for(hours, options)
        logged = None if incidents is None else _incidents_on(state, today, incidents)
        type_name, alike = days_like(state, today, study.scope.holidays)
        result = search_day(study, alike, norms_of(state, type_name, alike), minutes, checked)

        findings = result.findings
        notes = [*result.notes, *scale.notes]
        if named is None and today < with_dates("yesterday", state.manifest.timezone):
            wording = "This is {date}, the last full day that is loaded. It says nothing of the days since."
            notes.append(Note("old_day", wording, date=today))
        if logged is not None:
            overlap = overlaps(state.network.length_m, result.listed, logged)
            findings["extended_precision"] = extended_precision(overlap)
            findings["incidents"] = len(logged)
            findings["incidents_found"] = int(overlap.any(axis=0).sum())
            if not logged:
                notes.append(Note("no_incidents", "The incident log has nothing on {date}.", date=today))
        parameters = asdict(checked) | hours.parameters() | scale.parameters()
        parameters |= {"date": today, "history": [other for other in alike if other != today]}
        parameters["queue_model"] = asdict(queue_parameters(study))
        return store_run(graph, study, new_run(study, "cascades", parameters, findings, notes))


def cascades_beside(workspace: Path, ranking: Run) -> Run:
    """Find the cascades of a ranking's last full day, with delay in the ranking's units."""
    given = ranking.parameters
    return find_cascades(
        last_day_with_history(open_dataset(Workspace(workspace)), given["holidays"], given["dates"]),
        workspace=workspace,
        holidays=given["holidays"],
        probe_share=given_share(given),
        value_of_time=given["value_of_time"],
    )


def _incidents_on(state: WorkspaceState, date: str, log: Iterable[LoggedIncident]) -> list[Incident]:
    incidents = []
    for entry in log:
        logged_on, clock_s = parse_moment(entry["time"], date, state.manifest.timezone)
        if logged_on == date:
            edges = np.array([state.network.row_of(edge_id) for edge_id in entry["edge_ids"]])
            incidents.append(Incident(edges, clock_s / 60))
    return incidents
