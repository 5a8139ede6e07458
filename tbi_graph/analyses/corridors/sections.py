"""A bus route from stop to stop: the speeds of its own trips, and their dwell where that can be timed."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tbi_graph.analyses.corridors.fields import SectionRow
from tbi_graph.analyses.corridors.options import Side
from tbi_graph.analyses.corridors.places import (
    SHORTEST_SECTION_M,
    Mark,
    evenly_spaced,
    place_after,
    place_before,
    stops_along,
)
from tbi_graph.arrays import Floats, Ints
from tbi_graph.matching.halts import LONGEST_TIMED_INTERVAL_S
from tbi_graph.network.model import Network
from tbi_graph.network.ways import bounds_along
from tbi_graph.runs.corridors import Corridor
from tbi_graph.runs.measuring.service_stops import on_plane
from tbi_graph.runs.notes import Note
from tbi_graph.runs.study import Study
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.fleets.traversals import Traversals
from tbi_graph.traffic.journeys import nearest_rank

_STEP_WITH_NO_STOPS_M = 500.0
_FEWEST_TRIPS = 3


class RouteStops(NamedTuple):
    """The places at which a route is cut into sections, from its start to its end."""

    marks: list[Mark]
    notes: list[Note]


class _Passes(NamedTuple):
    """Each time that a bus went along a way (rows), by edge. An edge that it did not drive whole is NaN."""

    enter_s: Floats
    seconds: Floats
    dwell_s: Floats
    """Also NaN where it cannot be timed."""


def route_stops(state: WorkspaceState, corridor: Corridor, drive_on: Side) -> RouteStops:
    """Return the stops that the schedule gives a route; else all the loaded ones at its kerb; else even steps."""
    network = state.network
    way = corridor.edges
    scheduled = state.manifest.stops_of_route(str(corridor.route_id))
    listed = scheduled or state.manifest.all_listed_stops()
    side = 1 if drive_on == "right" else -1
    marks = stops_along(network, way, on_plane(network, listed), [stop.name for stop in listed], side)
    if len(marks) < 2:
        wording = "No loaded stops lie along it, so it is cut into even sections."
        note = Note("no_stops", wording, "`tbi load stops` takes a GTFS feed.")
        return RouteStops(evenly_spaced(network, way, _STEP_WITH_NO_STOPS_M), [note])

    length_m = float(network.length_m[way].sum())
    if marks[0].along_m > SHORTEST_SECTION_M:
        marks.insert(0, Mark(0.0, _end_name(place_before(network, way[0]), marks[0], "start")))
    if marks[-1].along_m < length_m - SHORTEST_SECTION_M:
        marks.append(Mark(length_m, _end_name(place_after(network, way[-1]), marks[-1], "end")))
    wording = "These are all the loaded stops at its kerb, so some may be those of other routes."
    note = Note("any_stops", wording, "Load the whole GTFS feed, with its stop times, to have only its own.")
    return RouteStops(marks, [] if scheduled else [note])


def fix_interval_s(study: Study) -> float:
    """Return the usual time between the fixes of a study's days. Trips that came matched have none, and no dwell."""
    intervals_s = [study.state.manifest.days[date].interval_s for date in study.period.dates]
    return float(np.median([np.inf if interval_s is None else interval_s for interval_s in intervals_s]))


def notes_on_dwell(study: Study) -> list[Note]:
    """Say so if the fixes are too far apart to time dwell."""
    interval_s = fix_interval_s(study)
    if interval_s <= LONGEST_TIMED_INTERVAL_S:
        return []
    if np.isinf(interval_s):
        return [Note("untimed_dwell", "The trips came matched, so time at stops counts as time lost.")]
    wording = (
        "The fixes are {interval_s:.0f} s apart. So dwell cannot be told from time in traffic, and each speed is a "
        "mean over the road between two fixes. The hours lost include brief stops, and leave out any edge on which "
        "a bus was seen standing at a stop."
    )
    return [Note("untimed_dwell", wording, interval_s=interval_s)]


def section_rows(study: Study, way: Ints, trips: Traversals, stops: list[Mark]) -> list[SectionRow]:
    """Return a row for each pair of stops along a way. `trips` are the route's, timed from the period's start."""
    network = study.state.network
    bounds_m = bounds_along(network, way)
    passes = _passes(network, way, trips.take(study.named_shares[trips.day] > 0))
    if fix_interval_s(study) > LONGEST_TIMED_INTERVAL_S:
        passes.dwell_s[:] = np.nan
    running_s = passes.seconds - np.nan_to_num(passes.dwell_s)
    stop_m = np.array([stop.along_m for stop in stops])
    dwell_shares = _dwell_shares(bounds_m, stop_m)

    rows = []
    for number, (first, last) in enumerate(pairwise(stops), 1):
        shares = np.diff(bounds_m.clip(first.along_m, last.along_m)) / np.diff(bounds_m)
        edges = np.flatnonzero(shares)
        at_stop = np.flatnonzero(dwell_shares[number])
        dwell_s = passes.dwell_s[:, at_stop] @ dwell_shares[number, at_stop]
        seconds = running_s[:, edges] @ shares[edges] + np.nan_to_num(dwell_s)
        dwell_s[np.isnan(passes.dwell_s[:, edges]).any(axis=1)] = np.nan
        begun_s = passes.enter_s[:, edges[0]]
        counted = (begun_s >= 0) & (begun_s < study.period.duration_s) & (seconds > 0)
        rows.append(_row(first, last, seconds[counted], dwell_s[counted], network.edge_id[way[edges]].tolist()))
    return rows


def _end_name(place: str, nearest_stop: Mark, otherwise: str) -> str:
    return otherwise if place == nearest_stop.name else place


def _row(first: Mark, last: Mark, seconds: Floats, dwell_s: Floats, edge_ids: list[str]) -> SectionRow:
    length_m = last.along_m - first.along_m
    has_enough = len(seconds) >= _FEWEST_TRIPS
    is_timed = ~np.isnan(dwell_s)
    mean_dwell_s = dwell_s[is_timed].mean() if is_timed.sum() >= max(_FEWEST_TRIPS, len(seconds) / 2) else None

    def speed_kmh(percent: int) -> float | None:
        return round(nearest_rank(3.6 * length_m / seconds, percent), 1) if has_enough else None

    return {
        "from_stop": first.name,
        "to_stop": last.name,
        "from_m": round(first.along_m, 1),
        "length_m": round(length_m, 1),
        "trips": len(seconds),
        "p20_kmh": speed_kmh(20),
        "p50_kmh": speed_kmh(50),
        "p80_kmh": speed_kmh(80),
        "mean_s": round(float(seconds.mean()), 1) if has_enough else None,
        "running_s": None if mean_dwell_s is None else round(float(seconds.mean() - mean_dwell_s), 1),
        "dwell_s": None if mean_dwell_s is None else round(float(mean_dwell_s), 1),
        "edge_ids": edge_ids,
    }


def _passes(network: Network, way: Ints, trips: Traversals) -> _Passes:
    """Lay trips out along a way. A new pass begins wherever a bus leaves the way or goes back on it."""
    position = _positions(network, way, trips.edge)
    goes_on = (np.diff(trips.trip) == 0) & (np.diff(position) == 1)
    begins = np.append(True, ~goes_on)[: len(position)]
    rows = np.flatnonzero((position >= 0) & (trips.driven_m >= 0.99 * network.length_m[trips.edge]))
    _, number = np.unique(np.cumsum(begins)[rows], return_inverse=True)

    def table(values: Floats) -> Floats:
        laid_out = np.full((number.max(initial=-1) + 1, len(way)), np.nan)
        laid_out[number, position[rows]] = values[rows]
        return laid_out

    return _Passes(table(trips.enter_s), table(trips.leave_s - trips.enter_s), table(trips.dwell_s))


def _positions(network: Network, way: Ints, edge: Ints) -> Ints:
    """Return where on a way each row lies, or -1. On an edge that it has twice, go by where the bus was before."""
    first, last = np.full((2, len(network)), -1)
    first[way[::-1]] = np.arange(len(way))[::-1]
    last[way] = np.arange(len(way))
    is_plain = (first == last)[edge] & (first[edge] >= 0)
    before = first[edge[np.maximum.accumulate(np.where(is_plain, np.arange(len(edge)), 0))]]
    return np.asarray(np.where(before > first[edge], last[edge], first[edge]))


def _dwell_shares(bounds_m: Floats, stop_m: Floats) -> Floats:
    """Return the share of each edge's dwell that is at each stop (rows): the stops on it, or else the nearest."""
    distance_m = np.maximum(bounds_m[:-1] - stop_m[:, None], stop_m[:, None] - bounds_m[1:]).clip(0)
    is_nearest = distance_m == distance_m.min(axis=0)
    return np.asarray(is_nearest / is_nearest.sum(axis=0))
