"""A fleet's trips by their bus routes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Ints
from tbi_graph.errors import InputError, TooLittleDataError
from tbi_graph.runs.measuring.service_stops import ServiceStops
from tbi_graph.runs.study import Study
from tbi_graph.runs.wording.display import some_of
from tbi_graph.store.days import dates_overlapping, each_day_in_period
from tbi_graph.store.sources import TRIP_NAMES
from tbi_graph.store.trip_names import read_trip_names
from tbi_graph.threads import in_threads
from tbi_graph.traffic.cells import MARGIN_S
from tbi_graph.traffic.fleets.routes import split_by_way, usual_way
from tbi_graph.traffic.fleets.traversals import Traversals, concatenate

UNNAMED = -1


class Coded(NamedTuple):
    """One of the trips' names."""

    names: list[str]
    code: Ints
    """For each trip, its position among the `names`, or `UNNAMED`."""


class Direction(NamedTuple):
    """One way along a route or a road."""

    label: str
    """What the input calls it, if anything."""
    edges: Ints
    traffic: float
    """Any measure by which one direction is busier than another."""
    share_on_way: float = 1.0
    """For a route, the share of its buses' distance that lies on these edges."""


@dataclass
class Buses:
    """The trips that touch a study's named days and hours, with the route of each."""

    study: Study

    @cached_property
    def routes(self) -> Coded:
        """The route of each trip. It is an error if no trip has one."""
        routes = self._coded("route_id")
        if not routes.names:
            raise TooLittleDataError(
                "No trip on these days has a route. Load GPS that has a route_id, name the column with "
                "--columns route=NAME, or put TIDES's trips_performed.csv or GTFS's trips.txt beside it. "
                "Files that an earlier release loaded need `tbi load gps --force`."
            )
        return routes

    def each_day(self, route_id: str | None = None) -> Iterator[Traversals]:
        """Yield the traversals of each named date: all of them, or those of one route."""
        state = self.study.state
        is_wanted = self._is_of(route_id)
        readers = each_day_in_period(state, self.study.named_period, MARGIN_S, ServiceStops.of(state).dwell_s)
        for day in in_threads(lambda read: read(), readers):
            yield day if route_id is None else day.take(is_wanted[day.trip])

    def of_route(self, route_id: str) -> Traversals:
        """Return one route's traversals on all the dates."""
        return concatenate([Traversals.empty(), *self.each_day(route_id)])

    def directions(self, trips: Traversals) -> list[Direction]:
        """Return the directions of one route's trips, the busiest first. None begins or ends within a terminal."""
        network = self.study.state.network
        labels, code = self._directions
        code = code[trips.trip]
        if np.count_nonzero(code != UNNAMED) >= len(code) / 2:
            groups = [(labels[own], code == own) for own in np.unique(code[code != UNNAMED])]
        else:
            groups = [("", rows) for rows in split_by_way(network, trips)]
        found = []
        for label, rows in groups:
            way = usual_way(network, trips.take(rows))
            outside = np.flatnonzero(~self._at_terminal[way])
            if len(outside):
                driven_m = trips.driven_m[rows]
                share = float(driven_m @ np.isin(trips.edge[rows], way) / driven_m.sum())
                found.append(Direction(label, way[outside[0] : outside[-1] + 1], float(driven_m.sum()), share))
        return sorted(found, key=lambda direction: -direction.traffic)

    @cached_property
    def _directions(self) -> Coded:
        return self._coded("direction_id")

    @cached_property
    def _at_terminal(self) -> Bools:
        return self.study.source.at_terminal()

    @cached_property
    def _names(self) -> pa.Table:
        """The trips' names, in the order in which `each_day_in_period` numbers them."""
        state = self.study.state
        dates = [date for own in dates_overlapping(state, self.study.named_period, MARGIN_S) for date in own]
        by_date = {date: read_trip_names(state, date) for date in set(dates)}
        return pa.concat_tables([TRIP_NAMES.empty_table(), *(by_date[date] for date in dates)])

    def _coded(self, column: str) -> Coded:
        coded = pc.dictionary_encode(self._names[column].combine_chunks())
        return Coded(coded.dictionary.to_pylist(), coded.indices.fill_null(UNNAMED).to_numpy())

    def _is_of(self, route_id: str | None) -> Bools:
        names, code = self.routes
        if route_id is not None and route_id not in names:
            raise InputError(
                f"No trip on these days is of route {route_id!r}. The routes are {some_of(sorted(names))}: "
                "`tbi routes` lists them."
            )
        return np.asarray(code == (UNNAMED if route_id is None else names.index(route_id)))
