"""The search of one day for cascades, against the other days of its type."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades import clustering
from tbi_graph.analyses.cascades.events import Cascade, TargetDay
from tbi_graph.analyses.cascades.fields import Cascades, ClusterFigures
from tbi_graph.analyses.cascades.graph import ASPECTS, attributes, connections
from tbi_graph.analyses.cascades.norms import Norms
from tbi_graph.analyses.cascades.observations import observe
from tbi_graph.analyses.cascades.options import CascadeOptions, defaults_for_feed
from tbi_graph.analyses.cascades.pruning import worth_clustering
from tbi_graph.analyses.cascades.segments import congested_segments, driven_paths, possible_paths
from tbi_graph.analyses.cascades.summary import cluster_figures
from tbi_graph.analyses.cascades.tables import cascade_tables
from tbi_graph.errors import InputError
from tbi_graph.option_checks import build_options
from tbi_graph.queues.parameters import QueueParameters
from tbi_graph.runs.measuring.feed import Feed
from tbi_graph.runs.notes import Note
from tbi_graph.runs.scale import Scale, scale_of
from tbi_graph.runs.study import Study, traffic_hours
from tbi_graph.runs.wording.display import on_road, road_name
from tbi_graph.runs.wording.places import place_of
from tbi_graph.traffic.periods import DAY_S, Period, format_clock, parse_hours

_NOTABLE_SHARE = 0.005
_ENOUGH_WATCHED = 0.2
FEWEST_IN_HISTORY = 1.5
"""Full days: two, less a little for their gaps."""


class _Watched(NamedTuple):
    """The roads that had enough vehicles to show a cascade."""

    km: float
    share: float
    """Of the metres that the fleet drove."""


class DayResult(NamedTuple):
    """What was found on one day."""

    findings: Cascades
    notes: list[Note]
    listed: list[Cascade]
    unusual: int
    """The number of cascades, listed or not."""
    excess_delay_h: float
    """Of all of them."""
    other_days: int
    doubted_h: float
    """The excess of the events that are held back for their detectors."""


def minutes_between(start: str | None, end: str | None) -> range:
    """Return the minutes of a day between two local times, by default all of them."""
    start_s, end_s = parse_hours(start or "00:00", end or "24:00")
    if end_s > DAY_S:
        raise InputError("Cascades are found within one date, so --to must be after --from.")
    return range(start_s // 60, end_s // 60)


def options_for(hours: Study, keywords: Mapping[str, object]) -> tuple[CascadeOptions, Scale]:
    """Return the options that a caller's keywords ask for, with defaults that suit the data, and the scale of delay."""
    defaults = defaults_for_feed(hours.interval_s) if hours.interval_s else {}
    options = build_options(CascadeOptions, keywords, **defaults)
    scale = scale_of(hours, options.probe_share, options.value_of_time)
    return replace(options, probe_share=scale.probe_share), scale


def search_day(study: Study, alike: list[str], norms: Norms, minutes: range, options: CascadeOptions) -> DayResult:
    """Find the cascades of a study's one date. `norms` are of the days `alike`, itself among them."""
    state = study.state
    [date] = study.period.dates
    day = _against_history(study, [other for other in alike if other != date], norms, minutes, options)
    weights = connections(day.segments)
    trusted, doubted = day.by_trust(day.candidates(_cluster(day, weights, options)))
    cascades, ordinary_spells = day.unusual(trusted, options)
    doubted, _ = day.unusual(doubted, options)
    with_history = [own for own in cascades if day.other_days_in(own.start_min, own.end_min) >= FEWEST_IN_HISTORY]
    ranked = _ranked(day, weights, with_history, options)
    findings = cascade_tables(day, study.period, ranked, options)
    watched = _watched(day, minutes, options)
    findings["enough_data"] = watched.share >= _ENOUGH_WATCHED
    findings["watched_km"] = round(watched.km, 1)
    findings["network_delay_h_per_day"] = _network_delay_h(day, minutes)

    notes = [*_notes(day, len(with_history), ordinary_spells, watched, options)]
    if doubted:
        notes.insert(0, _note_on_doubted(day, doubted, options))
    if held_back := len(cascades) - len(with_history):
        wording = "Held back {count} slow spell(s): under two other days have data then."
        notes.append(Note("no_history", wording, count=held_back))
    notes += study.during(60 * minutes.start, 60 * minutes.stop).notes_on_days()
    if not ((day.today.minute >= minutes.start) & (day.today.minute < minutes.stop)).any():
        notes = [Note("no_speeds", "No speed was measured in these hours. {hours}", hours=traffic_hours(state, date))]
    listed = [cascade for cascade, _ in ranked]
    excess_h, doubted_h = _excess_h(with_history, options), _excess_h(doubted, options)
    return DayResult(findings, notes, listed, len(with_history), excess_h, len(alike) - 1, doubted_h)


def _excess_h(cascades: list[Cascade], options: CascadeOptions) -> float:
    return round(sum(float(own.excess_s.sum()) for own in cascades) / 3600 / (options.probe_share or 1), 3)


def _note_on_doubted(day: TargetDay, doubted: list[Cascade], options: CascadeOptions) -> Note:
    """Say how large the events are that are held back, since one of them may be real."""
    worst = max(doubted, key=lambda cascade: cascade.excess_s.sum())
    return Note(
        "twins",
        "Held back {count} event(s) that began at a detector whose twin contradicts it. The worst began at {start} "
        "{place}. If that detector is right, its excess delay is {excess_h_per_day}.",
        edge_ids=[day.network.edge_id[worst.head]],
        count=len(doubted),
        start=format_clock(60 * worst.start_min),
        place=on_road(road_name(place_of(day.network, worst.head))),
        excess_h_per_day=_excess_h([worst], options),
    )


def _against_history(
    study: Study, history: list[str], norms: Norms, minutes: range, options: CascadeOptions
) -> TargetDay:
    """Find a day's congested segments."""
    state = study.state
    today = observe(state.network, study.samples(), study.interval_s)
    norms = norms.plus(Norms.of(today), sign=-1)
    if study.is_feed:
        onward = Feed.of(state).onward
        paths = possible_paths(onward, np.diff(today.start) > 0, options.path_edges)
    else:
        onward = state.network.onward
        paths = driven_paths(study.traversals, options.path_edges)
    segments = congested_segments(paths, today, norms, minutes, options, has_trips=not study.is_feed)
    coverage = state.coverage()

    @cache
    def other_days_in(start_min: int, end_min: int) -> float:
        span = Period(tuple(history), start_min * 60, max(end_min, start_min + 1) * 60, state.manifest.timezone)
        return float(coverage.shares(span).sum())

    model = study.queue_model(study.interval_s or 60, queue_parameters(study), options.probe_share)
    return TargetDay(state.network, today, segments, norms, other_days_in, model, onward, not study.is_feed)


def queue_parameters(study: Study) -> QueueParameters:
    """Return the queue model's parameters for one day. A state may rest on one sample: the norms weigh the evidence."""
    return QueueParameters(**study.source.queue_defaults() | {"min_observations": 1})


def _network_delay_h(day: TargetDay, minutes: range) -> float:
    """Return all the time that was lost in some minutes of the day."""
    cells = day.model.account.cells.rows
    start_min = cells["window"] * day.model.windows.window_s / 60
    return day.model.account.h_per_day(cells["lost_s"][(start_min >= minutes.start) & (start_min < minutes.stop)])


def _watching_rate(day: TargetDay, options: CascadeOptions) -> int:
    """Return the samples an hour that a road needs. An event of half an hour then meets `min_vehicles` probes."""
    return 2 * options.min_vehicles if day.has_trips else options.min_vehicles


def _watched(day: TargetDay, minutes: range, options: CascadeOptions) -> _Watched:
    """Return where the fleet could have shown a cascade: on roads that had enough vehicles within an hour."""
    today = day.today
    rows = np.flatnonzero((today.minute >= minutes.start) & (today.minute < minutes.stop))
    edge_hour = today.edge[rows].astype(np.int64) * 24 + today.minute[rows] // 60
    passages = np.sort((edge_hour << 32) + today.trip[rows])
    is_first = np.diff(passages, prepend=-1) > 0
    vehicles = np.bincount(passages[is_first] >> 32, minlength=24 * len(day.network)).reshape(-1, 24)
    with_history = np.array([day.other_days_in(hour * 60, hour * 60 + 60) >= FEWEST_IN_HISTORY for hour in range(24)])
    is_watched = (vehicles >= _watching_rate(day, options)) & with_history
    metres = today.metres[rows]
    share = metres[is_watched.ravel()[edge_hour]].sum() / max(metres.sum(), 1)
    return _Watched(float(day.network.length_m[is_watched.any(axis=1)].sum()) / 1000, float(share))


def _cluster(day: TargetDay, weights: sparse.csr_array, options: CascadeOptions) -> list[clustering.Group]:
    components = clustering.by_connection(weights)
    if components and day.has_trips:
        components = worth_clustering(components, day, options)
    if options.method == "conn" or not len(day.segments.minute):
        return components
    values = attributes(day.network, day.segments)
    rng = np.random.default_rng(options.seed)
    if options.method == "dens":
        return clustering.by_attributes(values, ASPECTS, options.clusters, rng)
    return clustering.by_both(values, ASPECTS, weights, options, rng, components)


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


def _notes(
    day: TargetDay, found: int, ordinary_spells: int, watched: _Watched, options: CascadeOptions
) -> Iterator[Note]:
    if watched.share < _ENOUGH_WATCHED:
        wording = (
            "Too few vehicles to tell{what}: only {share:.0%} of the fleet's driving was on roads that had {rate} "
            "vehicles an hour, and other days to go by."
            if day.has_trips
            else "Too few readings to tell{what}: only {share:.0%} of them were on roads that had {rate} an hour, and "
            "other days to go by."
        )
        what = " what else happened" if found else ""
        yield Note("too_thin", wording, what=what, share=round(watched.share, 3), rate=_watching_rate(day, options))
    elif not found:
        wording = (
            "No cascade on the {watched_km} that had enough vehicles: nothing held up {fewest} of them with "
            "{factor:g} times the usual delay."
            if day.has_trips
            else "No cascade on the {watched_km} that had enough readings: nothing had {factor:g} times the usual "
            "delay for {fewest} intervals."
        )
        advice = f"To see lesser events, lower {'--min-vehicles or ' if day.has_trips else ''}--min-factor."
        yield Note(
            "no_cascade", wording, advice, watched_km=watched.km, fewest=options.min_vehicles, factor=options.min_factor
        )
    if found > options.k:
        wording = "{count} lesser cascade(s) are not listed."
        yield Note("more_rows", wording, "Raise -k to see them.", count=found - options.k)
    if ordinary_spells:
        wording = (
            "Left out {count} slow spell(s) that were not clearly {factor:g} times the usual, such as a daily queue "
            "running long."
        )
        yield Note("ordinary_spells", wording, count=ordinary_spells, factor=options.min_factor)
    widened = day.segments.widened
    if len(widened) and widened.mean() >= _NOTABLE_SHARE:
        wording = (
            "History is thin for {share:.0%} of the congested segments, so their norms pool up to two hours on either "
            "side."
        )
        yield Note("thin_history", wording, share=round(float(widened.mean()), 4))
