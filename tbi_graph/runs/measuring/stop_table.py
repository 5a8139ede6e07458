"""What was set aside as service stops: a row for each place, and the totals."""

from typing import Annotated, Literal, NamedTuple, TypedDict

import numpy as np

from tbi_graph.arrays import Floats, Ints
from tbi_graph.runs.measuring.cache import cache_file, load_arrays, save_arrays
from tbi_graph.runs.measuring.service_stops import KEPT_RADIUS_M, ServiceStops, nearest_of, on_plane
from tbi_graph.store.workspace import WorkspaceState
from tbi_graph.traffic.baseline import QUARTERS
from tbi_graph.traffic.fleets.stops import StopKind, spot_positions
from tbi_graph.traffic.periods import QUARTER_S, format_clock

Kind = Literal["layover", "long stop", "dwell", "listed"]
_KIND_NAMES: dict[int, Kind] = {
    StopKind.LAYOVER: "layover",
    StopKind.LONG_STOP: "long stop",
    StopKind.DWELL: "dwell",
    StopKind.LISTED: "listed",
}
_OUTLYING_SHARE = 0.025
"""The share of a place's stops that may come before its `from_time`, and after its `to_time`."""


class StopRow(TypedDict):
    """One place at which vehicles stop on purpose."""

    stop_id: Annotated[str, "Its edge's id, `@`, and the metres along that edge"]
    kind: Annotated[Kind, "layover (trips begin or end), long stop (minutes), dwell (seconds), or listed (by you)"]
    name: Annotated[str, "The name of the loaded stop that lies there, or else of the road"]
    edge_id: Annotated[str, "The directed edge"]
    lon: Annotated[float, "Its longitude (WGS84)"]
    lat: Annotated[float, "Its latitude (WGS84)"]
    stops: Annotated[int, "How often a vehicle stopped there, over all days"]
    hours: Annotated[float, "The probe-vehicle hours of those stops"]
    from_time: Annotated[str, "With `to_time`, the local hours that hold 95% of them"]
    to_time: Annotated[str, "The end of those hours"]
    set_aside: Annotated[bool, "False if you have kept its time as traffic delay"]


class StopTotals(TypedDict):
    """The time that counts as no traffic delay, over all days."""

    places: int
    hours: float
    """The probe-vehicle hours that were set aside at those places."""
    hours_elsewhere: float
    """Those set aside at the ends of trips, and in lone stands such as deliveries."""
    places_kept: int
    """The places whose time the user has kept as traffic delay."""
    listed: int
    """The stops that the user has loaded."""


class _Usage(NamedTuple):
    """The stops at each place. A last row holds those that were set aside elsewhere."""

    by_quarter: Ints
    """Their number in each quarter-hour of the day."""
    seconds: Floats


def stop_rows(state: WorkspaceState) -> list[StopRow]:
    """Return a row for each place that has any stops, the one with most time first."""
    network = state.network
    stops = ServiceStops.of(state)
    usage = _usage(stops)
    edge, offset_m = spot_positions(stops.places.centre_key)
    lonlat = network.lonlat_along(edge, offset_m)
    is_kept = stops.is_kept(stops.centres())
    listed = state.manifest.all_listed_stops()
    to_listed_m, nearest_listed = nearest_of(on_plane(network, listed), stops.centres())

    rows: list[StopRow] = []
    for place in np.argsort(-usage.seconds[:-1], kind="stable").tolist():
        so_far = np.cumsum(usage.by_quarter[place])
        if not so_far[-1]:
            continue
        first, last = np.searchsorted(so_far, so_far[-1] * np.array([_OUTLYING_SHARE, 1 - _OUTLYING_SHARE])).tolist()
        listed_name = listed[nearest_listed[place]].name if to_listed_m[place] <= KEPT_RADIUS_M else ""
        rows.append(
            {
                "stop_id": f"{network.edge_id[edge[place]]}@{offset_m[place]:.0f}",
                "kind": _KIND_NAMES[stops.places.kind[place]],
                "name": listed_name or network.name[edge[place]],
                "edge_id": network.edge_id[edge[place]],
                "lon": float(lonlat[place, 0]),
                "lat": float(lonlat[place, 1]),
                "stops": int(so_far[-1]),
                "hours": round(float(usage.seconds[place]) / 3600, 2),
                "from_time": format_clock(first * QUARTER_S),
                "to_time": format_clock((last + 1) * QUARTER_S),
                "set_aside": not is_kept[place],
            }
        )
    return rows


def stop_totals(state: WorkspaceState) -> StopTotals:
    """Return how many places and hours were set aside."""
    stops = ServiceStops.of(state)
    usage = _usage(stops)
    is_used = usage.by_quarter[:-1].any(axis=1)
    is_kept = stops.is_kept(stops.centres())
    return {
        "places": int((is_used & ~is_kept).sum()),
        "hours": round(float(usage.seconds[:-1][~is_kept].sum()) / 3600, 1),
        "hours_elsewhere": round(float(usage.seconds[-1]) / 3600, 1),
        "places_kept": int((is_used & is_kept).sum()),
        "listed": len(state.manifest.all_listed_stops()),
    }


def _usage(stops: ServiceStops) -> _Usage:
    state = stops.state
    path = cache_file(state, "usage", state.dates)
    cached = load_arrays(path)
    if cached is not None:
        return _Usage(**cached)
    rows = len(stops.places.kind) + 1
    usage = _Usage(np.zeros((rows, QUARTERS), np.int32), np.zeros(rows))
    for date in state.dates:
        _, traits, place, set_aside = stops.on_day(date)
        counted = (place >= 0) | set_aside
        np.add.at(usage.by_quarter, (place[counted], traits["quarter"][counted]), 1)
        np.add.at(usage.seconds, place[counted], traits["seconds"][counted].astype(np.float64))
    save_arrays(path, usage._asdict())
    return usage
