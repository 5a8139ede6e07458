"""Rank bus routes, and the stretches of road that they share, by the bus-hours lost."""

from collections.abc import Iterable
from datetime import date as Date  # noqa: N812
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbi_graph.analyses.corridors.choice import direction_name
from tbi_graph.analyses.corridors.fields import BusDelay, RouteFindings, RouteRow, StretchRow
from tbi_graph.analyses.corridors.places import heading_of, place_after, place_before
from tbi_graph.analyses.corridors.sections import notes_on_dwell
from tbi_graph.analyses.corridors.stretches import shared_stretches
from tbi_graph.arrays import Floats, Ints
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import TooLittleDataError
from tbi_graph.runs.buses import UNNAMED, Buses, Direction
from tbi_graph.runs.measuring.speeds import with_trips
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.fleets.overtaking import without_overtaken
from tbi_graph.traffic.fleets.traversals import Traversals, concatenate
from tbi_graph.traffic.samples import samples_of

_MOST_DAYS_FOR_THE_WAYS = 14
_NOTABLE_SHARE = 0.05


class _Totals(NamedTuple):
    """Four columns of the speed cells, each summed by route (rows) and edge. A last row is of trips with no route."""

    lost_s: sparse.csr_array
    seconds: sparse.csr_array
    metres: sparse.csr_array
    new_samples: sparse.csr_array


def rank_routes(
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
) -> Run[RouteFindings, RouteRow]:
    """Rank the bus routes, and the stretches of road that several of them share, by bus-hours lost. It is not stored.

    Parameters
    ----------
    start, end
        Local times of day, such as "07:30". By default, the whole day.
    workspace, days, holidays
        As for `find_bottlenecks`.

    Returns
    -------
    Run
        Its tables are `routes` and `stretches`, each with the worst first.

    Examples
    --------
    >>> worst = tbi_graph.rank_routes(days="workdays").rows()[0]["route_id"]  # doctest: +SKIP
    """
    state = with_trips(open_dataset(Workspace(workspace)), "Bus routes need")
    study = Study.of_days(state, days, holidays).whole_day_or(start, end)
    buses = Buses(study)
    totals = _totals(buses)
    if not totals.metres[:-1].sum():
        raise TooLittleDataError("No bus ran on a route in these days and hours.")
    directions = _directions(study)
    findings: RouteFindings = {
        "network_delay_h_per_day": round(float(totals.lost_s.sum()) / 3600 / study.full_days, 3),
        "routes": _route_rows(buses, totals, directions),
        "stretches": _stretch_rows(study, totals, directions),
    }
    notes = notes_on_dwell(study) + study.notes_on_baseline() + study.notes_on_days()
    unnamed_share = float(totals.lost_s[[-1]].sum() / max(totals.lost_s.sum(), 1e-9))
    if unnamed_share >= _NOTABLE_SHARE:
        notes.append(Note("no_route", "{share:.0%} of the time is lost on trips with no route.", share=unnamed_share))
    return new_run(study, "routes", study.parameters() | {"probe_share": None, "all_traffic": False}, findings, notes)


def route_delay_s(buses: Buses, route_id: str, way: Ints) -> float:
    """Return the time that one route's buses lost on a way, over all days."""
    return float(_totals(buses).lost_s[[buses.routes.names.index(route_id)]][:, np.unique(way)].sum())


def _totals(buses: Buses) -> _Totals:
    """Sum up the cells of each route's own samples, so that all routes together lose what the network does."""
    study = buses.study
    network = study.state.network
    names, route_of_trip = buses.routes
    shape = (len(names) + 1, len(network))
    totals = [sparse.csr_array(shape) for _ in _Totals._fields]
    for day, share in zip(buses.each_day(), study.named_shares, strict=True):
        if not share:
            continue
        samples = without_overtaken(samples_of(network, day), study.baseline)
        # Each route is given a day of its own, so that it has cells of its own.
        route = route_of_trip[samples.trip]
        by_route = samples._replace(day=np.where(route == UNNAMED, len(names), route).astype(np.int32))
        cells = study.cells_of(by_route.sorted_by_edge(), study.period.duration_s).rows
        for number, column in enumerate(_Totals._fields):
            totals[number] += sparse.csr_array((cells[column], (cells["day"], cells["edge"])), shape)
    return _Totals._make(totals)


def _directions(study: Study) -> dict[str, list[Direction]]:
    """Return the directions of each route, as the whole of the study's latest days show them."""
    latest = ",".join(study.period.dates[-_MOST_DAYS_FOR_THE_WAYS:])
    buses = Buses(Study.of_days(study.state, latest))
    trips = concatenate([Traversals.empty(), *buses.each_day()])
    names, route_of_trip = buses.routes
    route = route_of_trip[trips.trip]
    return {name: buses.directions(trips.take(route == code)) for code, name in enumerate(names) if code in route}


def _delay(study: Study, lost_s: float, seconds: float, metres: float) -> BusDelay:
    return {
        "delay_h_per_day": round(lost_s / 3600 / study.full_days, 3),
        "bus_km_per_day": round(metres / 1000 / study.full_days, 1),
        "speed_kmh": round(3.6 * metres / seconds, 1),
        "delay_s_per_km": round(1000 * lost_s / metres, 1),
    }


def _route_rows(buses: Buses, totals: _Totals, directions: dict[str, list[Direction]]) -> list[RouteRow]:
    network = buses.study.state.network
    lost_s, seconds, metres = (np.asarray(table.sum(axis=1)).tolist() for table in totals[:3])
    passing = totals.new_samples.max(axis=1).toarray().ravel()
    names = buses.routes.names
    worst_first = sorted((code for code in range(len(names)) if seconds[code]), key=lambda code: -lost_s[code])
    rows: list[RouteRow] = []
    for rank, code in enumerate(worst_first, 1):
        own = directions.get(names[code], [])
        edges = dict.fromkeys(edge for direction in own for edge in direction.edges.tolist())
        rows.append(
            {
                "rank": rank,
                "route_id": names[code],
                **_delay(buses.study, lost_s[code], seconds[code], metres[code]),
                "buses": int(passing[code]),
                "directions": [direction_name(network, direction) for direction in own],
                "edge_ids": network.edge_id[list(edges)].tolist(),
            }
        )
    return rows


def _stretch_rows(study: Study, totals: _Totals, directions: dict[str, list[Direction]]) -> list[StretchRow]:
    network = study.state.network
    by_edge: list[Floats] = [np.asarray(table[:-1].sum(axis=0)) for table in totals]
    lost_s, seconds, metres, passing = by_edge
    ways = [(route_id, direction.edges) for route_id, own in directions.items() for direction in own]
    stretches = [own for own in shared_stretches(network.length_m, ways) if seconds[own.edges].any()]
    stretches.sort(key=lambda stretch: -lost_s[stretch.edges].sum())
    return [
        {
            "rank": rank,
            "from_place": place_before(network, edges[0]),
            "to_place": place_after(network, edges[-1]),
            "direction": heading_of(network, edges),
            "length_m": round(float(network.length_m[edges].sum()), 1),
            "route_ids": route_ids,
            **_delay(study, *(float(column[edges].sum()) for column in (lost_s, seconds, metres))),
            "buses": int(passing[edges].max()),
            "edge_ids": network.edge_id[edges].tolist(),
        }
        for rank, (edges, route_ids) in enumerate(stretches, 1)
    ]
