"""Read a period's trips together with the fixes from which they were matched."""

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Floats, Ints
from tbi_graph.junctions.courses import Courses, Sightings
from tbi_graph.runs.study import Study
from tbi_graph.store.days import dates_overlapping, day_tables
from tbi_graph.store.sources import E7_PER_DEGREE, hash_column, read_spans
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.threads import in_threads
from tbi_graph.traffic.cells import MARGIN_S
from tbi_graph.traffic.periods import wall_clock_s

_COLUMNS = ["vehicle_id", "time_ms", "lon_e7", "lat_e7"]
_DAYS_AT_ONCE = 14
"""A fleet may have a file for each vehicle, which is then not decoded once for each day."""
_VEHICLE_SPAN_S = 1e6
"""Longer than any period with its margins, so that a vehicle's number and a time make one key."""


def read_courses(study: Study) -> Courses:
    """Return the courses of a period and its margins. Trips that were loaded ready matched have no fixes."""
    state, period, traversals = study.state, study.period, study.traversals
    stored_dates = [date for dates in dates_overlapping(state, period, MARGIN_S) for date in dates]
    wanted = sorted(set(stored_dates))
    by_date = dict(zip(wanted, in_threads(lambda date: _vehicles_of_trips(state, date), wanted), strict=True))
    vehicle_of_trip = np.concatenate([np.empty(0, np.int64), *(by_date[date] for date in stored_dates)])
    day_start = np.searchsorted(traversals.day, np.arange(len(period.dates) + 1))

    bounds_ms = [period.bounds_ms(date, MARGIN_S) for date in period.dates]

    def of_days(days: range) -> list[Sightings]:
        spans = read_spans(state, "fixes", [bounds_ms[day] for day in days], _COLUMNS)
        return [of_day(day, fixes) for day, fixes in zip(days, spans, strict=True)]

    def of_day(day: int, fixes: pa.Table) -> Sightings:
        date = period.dates[day]
        time_s = wall_clock_s(fixes["time_ms"].to_numpy() / 1000, period.timezone) - period.origin_s(date)
        rows = slice(day_start[day], day_start[day + 1])
        own = traversals.take(np.arange(rows.start, rows.stop))
        fix, row = _join(hash_column(fixes["vehicle_id"]), time_s, vehicle_of_trip[own.trip], own.enter_s, own.leave_s)
        lon, lat = (fixes[name].to_numpy()[fix] / E7_PER_DEGREE for name in ("lon_e7", "lat_e7"))
        return Sightings.of(state.network, traversals, row + rows.start, time_s[fix], lon, lat)

    every_day = range(len(period.dates))
    groups = [every_day[first : first + _DAYS_AT_ONCE] for first in every_day[::_DAYS_AT_ONCE]]
    days = [day for group in in_threads(of_days, groups) for day in group]
    sightings = Sightings._make(np.concatenate(columns) for columns in zip(*days, strict=True))
    return Courses(state.network, study.baseline, traversals, sightings, study.traffic_samples)


def _vehicles_of_trips(state: WorkspaceState, date: str) -> Ints:
    """Return a hash of the vehicle of each trip of a stored day."""
    vehicle = np.zeros(state.manifest.days[date].trips, np.int64)
    for table in day_tables(state, date, ["trip", "vehicle_id"]):
        trip = table["trip"].to_numpy()
        first = np.flatnonzero(np.diff(trip, prepend=-1))
        vehicle[trip[first]] = hash_column(table["vehicle_id"].take(first))
    return vehicle


def _join(seen: Ints, time_s: Floats, vehicle: Ints, enter_s: Floats, leave_s: Floats) -> tuple[Ints, Ints]:
    """Return the fixes that were taken during a traversal of their vehicle's, each once, and those traversals."""
    if not len(vehicle):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    number = np.unique(np.concatenate([seen, vehicle]), return_inverse=True)[1] * _VEHICLE_SPAN_S
    fix_keys, fix = np.unique(number[: len(seen)] + time_s, return_index=True)
    keys = number[len(seen) :] + enter_s
    order = np.argsort(keys, kind="stable")
    row = order[np.searchsorted(keys[order], fix_keys, side="right") - 1]
    is_during = (vehicle[row] == seen[fix]) & (time_s[fix] >= enter_s[row]) & (time_s[fix] <= leave_s[row])
    return fix[is_during], row[is_during]
