"""Find what went wrong on a day."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date as Date  # noqa: N812
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades import clustering
from tbi_graph.analyses.cascades.events import Cascade, TargetDay
from tbi_graph.analyses.cascades.fields import CascadeRow, Cascades, ClusterFigures, LoggedIncident
from tbi_graph.analyses.cascades.graph import ASPECTS, attributes, connections
from tbi_graph.analyses.cascades.history import days_like, last_day_with_history, norms_of
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.cascades.options import CascadeKeywords, CascadeOptions, defaults_for_feed
from tbi_graph.analyses.cascades.segments import congested_segments, driven_paths, possible_paths
from tbi_graph.analyses.cascades.summary import Incident, cluster_figures, extended_precision, overlaps
from tbi_graph.analyses.cascades.tables import cascade_tables
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.option_checks import build_options
from tbi_graph.runs.baselines import baseline_of
from tbi_graph.runs.display import number
from tbi_graph.runs.feed import Feed
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import given_share, scale_of
from tbi_graph.runs.study import Study, traffic_hours
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace, WorkspaceState
from tbi_graph.traffic.periods import DAY_S, Period, parse_date, parse_hours, parse_moment

_NOTABLE_SHARE = 0.005
_ENOUGH_WATCHED = 0.2
_FEWEST_IN_HISTORY = 1.5
"""Full days: two, less a little for their gaps."""


class _Watched(NamedTuple):
    """The roads that had enough vehicles to show a cascade."""

    km: float
    share: float
    """Of the metres that the fleet drove."""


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
    start_s, end_s = parse_hours(start or "00:00", end or "24:00")
    if end_s > DAY_S:
        raise InputError("Cascades are found within one date, so --to must be after --from.")
    minutes = range(start_s // 60, end_s // 60)
    with open_graph(Workspace(workspace)) as (graph, state):
        study = Study.of_days(state, parse_date(date) if date else last_day_with_history(state, holidays), holidays)
        [today] = study.period.dates
        defaults = defaults_for_feed(study.interval_s) if study.interval_s else {}
        checked = build_options(CascadeOptions, options, **defaults)
        scale = scale_of(study.during(start_s, end_s), checked.probe_share, checked.value_of_time)
        checked = replace(checked, probe_share=scale.probe_share)
        logged = None if incidents is None else _incidents_on(state, today, incidents)
        day, history = _against_history(study, minutes, checked)

        weights = connections(day.segments)
        cascades, ordinary_spells = day.cascades(_cluster(day, weights, checked), checked)
        with_history = [own for own in cascades if day.other_days_in(own.start_min, own.end_min) >= _FEWEST_IN_HISTORY]
        ranked = _ranked(day, weights, with_history, checked)
        findings = cascade_tables(state.network, study.period, ranked, len(day.segments.minute), checked, day.has_trips)
        watched = _watched(day, minutes, checked)
        findings["enough_data"] = watched.share >= _ENOUGH_WATCHED
        findings["watched_km"] = round(watched.km, 1)
        notes = _notes(day, len(with_history), ordinary_spells, watched, checked)
        if len(with_history) < len(cascades):
            notes.append(
                f"Held back {len(cascades) - len(with_history)} slow spell(s): under two other days have data then."
            )
        notes += study.during(start_s, end_s).notes_on_days() + list(scale.notes)
        if logged is not None:
            overlap = overlaps(state.network.length_m, [cascade for cascade, _ in ranked], logged)
            findings["extended_precision"] = extended_precision(overlap)
            findings["incidents"] = len(logged)
            findings["incidents_found"] = int(overlap.any(axis=0).sum())
            if not logged:
                notes.append(f"The incident log has nothing on {today}.")
        if not ((day.today.minute >= minutes.start) & (day.today.minute < minutes.stop)).any():
            notes = [f"No speed was measured in these hours. {traffic_hours(state, today)}"]

        parameters = asdict(checked) | study.during(start_s, end_s).parameters() | scale.parameters()
        parameters |= {"date": today, "history": history}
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


def _against_history(study: Study, minutes: range, options: CascadeOptions) -> tuple[TargetDay, list[str]]:
    """Find a day's congested segments. Return the day, and the other dates that it was compared with."""
    state = study.state
    [date] = study.period.dates
    type_name, alike = days_like(state, date, study.scope.holidays)
    history = [other for other in alike if other != date]
    today = observe(state.network, study.samples(), study.interval_s)
    norms = norms_of(state, type_name, alike).plus(Norms.of(today), sign=-1)
    if study.is_feed:
        onward = Feed.of(state).onward
        paths = possible_paths(onward, np.diff(today.start) > 0, options.path_edges)
    else:
        onward = state.network.onward
        paths = driven_paths(study.traversals, options.path_edges)
    segments = congested_segments(paths, today, norms, minutes, options, has_trips=not study.is_feed)
    coverage = state.coverage()

    def other_days_in(start_min: int, end_min: int) -> float:
        span = Period(tuple(history), start_min * 60, max(end_min, start_min + 1) * 60, state.manifest.timezone)
        return float(coverage.shares(span).sum())

    baseline = baseline_of(state, history)
    return TargetDay(state.network, today, segments, norms, other_days_in, baseline, onward, not study.is_feed), history


def _watching_rate(day: TargetDay, options: CascadeOptions) -> int:
    """Return the samples an hour that a road needs. An event of half an hour then meets `min_vehicles` probes."""
    return 2 * options.min_vehicles if day.has_trips else options.min_vehicles


def _watched(day: TargetDay, minutes: range, options: CascadeOptions) -> _Watched:
    """Return where the fleet could have shown a cascade: on roads that had enough vehicles within an hour."""
    today = day.today
    rows = np.flatnonzero((today.minute >= minutes.start) & (today.minute < minutes.stop))
    edge_hour = today.edge[rows].astype(np.int64) * 24 + today.minute[rows] // 60
    passages = np.unique((edge_hour << 32) + today.trip[rows])
    edge_hours, vehicles = np.unique(passages >> 32, return_counts=True)
    with_history = np.array([day.other_days_in(hour * 60, hour * 60 + 60) >= _FEWEST_IN_HISTORY for hour in range(24)])
    watched = edge_hours[(vehicles >= _watching_rate(day, options)) & with_history[edge_hours % 24]]
    metres = today.metres[rows]
    share = metres[np.isin(edge_hour, watched)].sum() / max(metres.sum(), 1)
    return _Watched(float(day.network.length_m[np.unique(watched // 24)].sum()) / 1000, float(share))


def _cluster(day: TargetDay, weights: sparse.csr_array, options: CascadeOptions) -> list[clustering.Group]:
    if options.method == "conn" or not len(day.segments.minute):
        return clustering.by_connection(weights)
    values = attributes(day.network, day.segments)
    rng = np.random.default_rng(options.seed)
    if options.method == "dens":
        return clustering.by_attributes(values, ASPECTS, options.clusters, rng)
    return clustering.by_both(values, ASPECTS, weights, options, rng)


def _ranked(
    day: TargetDay, weights: sparse.csr_array, cascades: list[Cascade], options: CascadeOptions
) -> list[tuple[Cascade, ClusterFigures]]:
    """Return the first k cascades in the chosen order, each with the paper's figures."""
    described = [(cascade, cluster_figures(day.network, day.segments, weights, cascade)) for cascade in cascades]
    if options.order == "density":
        described.sort(key=lambda pair: -pair[1]["density_score"])
    else:
        described.sort(key=lambda pair: -pair[0].excess_s.sum())
    return described[: options.k]


def _incidents_on(state: WorkspaceState, date: str, log: Iterable[LoggedIncident]) -> list[Incident]:
    incidents = []
    for entry in log:
        logged_on, clock_s = parse_moment(entry["time"], date, state.manifest.timezone)
        if logged_on == date:
            edges = np.array([state.network.row_of(edge_id) for edge_id in entry["edge_ids"]])
            incidents.append(Incident(edges, clock_s / 60))
    return incidents


def _notes(day: TargetDay, found: int, ordinary_spells: int, watched: _Watched, options: CascadeOptions) -> list[str]:
    segments = day.segments
    notes = []
    if watched.share < _ENOUGH_WATCHED and not day.has_trips:
        notes.append(
            f"Too few readings to tell{' what else happened' if found else ''}: only {watched.share:.0%} of them were "
            f"on roads that had {options.min_vehicles} an hour, and other days to go by."
        )
    elif not found and not day.has_trips:
        notes.append(
            f"No cascade on the {number(watched.km)} km that had enough readings: nothing had {options.min_factor:g} "
            f"times the usual delay for {options.min_vehicles} intervals. To see lesser events, lower --min-factor."
        )
    elif watched.share < _ENOUGH_WATCHED:
        notes.append(
            f"Too few vehicles to tell{' what else happened' if found else ''}: only {watched.share:.0%} of the "
            f"fleet's driving was on roads that had {_watching_rate(day, options)} vehicles an hour, and other days "
            "to go by."
        )
    elif not found:
        notes.append(
            f"No cascade on the {number(watched.km)} km that had enough vehicles: nothing held up "
            f"{options.min_vehicles} of them with {options.min_factor:g} times the usual delay. "
            "To see lesser events, lower --min-vehicles or --min-factor."
        )
    if found > options.k:
        notes.append(f"{found - options.k} lesser cascade(s) are not listed. Raise -k to see them.")
    if ordinary_spells:
        notes.append(
            f"Left out {ordinary_spells} slow spell(s) that were not clearly {options.min_factor:g} times the usual, "
            "such as a daily queue running long."
        )
    if len(segments.widened) and segments.widened.mean() >= _NOTABLE_SHARE:
        notes.append(
            f"History is thin for {segments.widened.mean():.0%} of the congested segments, "
            "so their norms pool up to two hours on either side."
        )
    return notes
