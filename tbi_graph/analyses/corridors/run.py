"""Report on a corridor: its travel times, its delay, and the bottlenecks behind that."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import date as Date  # noqa: N812
from pathlib import Path
from typing import Unpack

import numpy as np

from tbi_graph.analyses.corridors import sections, tables
from tbi_graph.analyses.corridors.choice import choose_corridor
from tbi_graph.analyses.corridors.fields import CorridorFindings, EdgeRow, SectionRow
from tbi_graph.analyses.corridors.options import CorridorKeywords, CorridorOptions
from tbi_graph.analyses.corridors.places import Mark, cross_streets, heading_of
from tbi_graph.analyses.corridors.routes import route_delay_s
from tbi_graph.dataset.graph_sync import open_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.option_checks import as_id_list, build_options
from tbi_graph.runs.buses import Buses
from tbi_graph.runs.corridors import Corridor, CorridorTimes, state_for
from tbi_graph.runs.notes import Note
from tbi_graph.runs.records import new_run, store_run
from tbi_graph.runs.run import Run
from tbi_graph.runs.scale import borrowing_notes, given_share, scale_of
from tbi_graph.runs.study import Study
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.manifest import SavedCorridor
from tbi_graph.store.workspace import Workspace


def find_corridor(
    edge_ids: Iterable[str] = (),
    *,
    workspace: WorkspacePath = None,
    start: str | None = None,
    end: str | None = None,
    days: str | Date | None = None,
    holidays: Iterable[str | Date] = (),
    **options: Unpack[CorridorKeywords],
) -> Run[CorridorFindings, EdgeRow]:
    """Say how long a corridor takes, how reliably, and what holds it up. The result is stored.

    Name it in one way: by `edge_ids`, `road`, `route` or `saved`.

    Parameters
    ----------
    edge_ids
        Edges that it passes, in order. The quickest way joins them, so the first and the last are enough.
    start, end
        Local times of day, between which the journeys begin. With neither, the figures are of the corridor's own
        most congested hour, and the departures and the contour of the whole day.
    workspace, days, holidays
        As for `find_bottlenecks`.
    road
        The name of a road, or enough of it to tell. It is followed from end to end.
    route
        The id of a bus route. Its way is the one that most of its trips take, and its times are theirs.
    saved
        The name under which a corridor was saved.
    direction
        For a road or a route, a point of the compass such as "N", or the input's own id or headsign. By default, the
        busiest.
    between
        For a road or a route, the two cross streets or stops between which it is wanted. By default, all of it.
    save
        A name to save it under, in place of any corridor of that name.
    probe_share
        As for `find_bottlenecks`.
    drive_on
        The side of the road, "right" or "left", which says whose stops are a route's. Default "right".

    Returns
    -------
    Run
        Its tables are `edges`, `departures`, `bottlenecks`, and for a route its `sections` from stop to stop.
        It can be saved as a picture too.

    Examples
    --------
    >>> run = tbi_graph.find_corridor(road="Avenue 2", direction="N", start="07:30", end="08:30")
    >>> run.findings["free_flow_s"] < run.findings["mean_s"] <= run.findings["p95_s"]
    True
    """
    chosen = build_options(CorridorOptions, options)
    state = state_for(open_dataset(Workspace(workspace)), chosen.route, chosen.saved)
    whole_days = Study.of_days(state, days, holidays)
    shown = whole_days.whole_day_or(start, end)
    corridor, notes = choose_corridor(whole_days, as_id_list(edge_ids), chosen)
    corridor = corridor._replace(name=chosen.save or corridor.name)
    return _report_and_store(CorridorTimes(shown, corridor), chosen, notes, finds_hour=shown is whole_days)


def corridor_again(workspace: Path, run: Run) -> Run:
    """Report on a stored run's corridor from today's data, with that run's days and hours."""
    parameters = run.parameters
    state = open_dataset(Workspace(workspace)).using(parameters["source"])
    way = np.array([state.network.row_of(edge_id) for edge_id in run.findings["edge_ids"]])
    study = Study.of_days(state, parameters["days"], parameters["holidays"])
    if not parameters["whole_day"]:
        study = study.between(parameters["from"], parameters["to"])
    times = CorridorTimes(study, Corridor(run.findings["name"], way, parameters["route"]))
    options = CorridorOptions(probe_share=given_share(parameters), drive_on=parameters["drive_on"])
    return _report_and_store(times, options, [], finds_hour=parameters["whole_day"])


def _report_and_store(
    times: CorridorTimes, options: CorridorOptions, notes: list[Note], *, finds_hour: bool
) -> Run[CorridorFindings, EdgeRow]:
    corridor = times.corridor
    period = times.worst_hour() if finds_hour else times.study
    scale = scale_of(period, options.probe_share, None)
    findings, own_notes = _findings(times, period, replace(options, probe_share=scale.probe_share))
    notes = [
        *times.notes(period),
        *own_notes,
        *scale.notes,
        *period.notes_on_baseline(),
        *period.notes_on_days(),
        *notes,
    ]
    if len(set(period.day_kinds[period.named_shares > 0])) > 1:
        notes.append(Note("mixed_days", "Workdays and other days are pooled.", "--days workdays keeps them apart."))
    parameters = asdict(options) | period.parameters() | scale.parameters()
    parameters |= {"name": corridor.name, "route": corridor.route_id, "whole_day": finds_hour}
    run = new_run(period, "corridor", parameters, findings, notes)

    store = period.state.workspace
    if options.save:
        with store.changing() as state:
            state.manifest.corridors[options.save] = SavedCorridor(findings["edge_ids"], corridor.route_id)
    with open_graph(store) as (graph, _):
        return store_run(graph, times.study, run)


def _findings(times: CorridorTimes, period: Study, options: CorridorOptions) -> tuple[CorridorFindings, list[Note]]:
    network = times.network
    corridor = times.corridor
    way = corridor.edges
    trips = times.trips(times.leaving_in(period))
    model = period.usual_queues(options.probe_share)
    account = model.account
    free_s = float(times.free_s.sum())

    places: list[Mark] = cross_streets(network, way)
    section_rows: list[SectionRow] = []
    route_h = None
    notes = borrowing_notes(period, way, account.lost_s[way]) if period.is_feed else []
    if corridor.route_id is not None:
        places, notes = sections.route_stops(period.state, corridor, options.drive_on)
        buses = Buses(period)
        section_rows = sections.section_rows(period, way, buses.of_route(corridor.route_id), places)
        route_h = round(route_delay_s(buses, corridor.route_id, way) / 3600 / period.full_days, 3)
        notes = sections.notes_on_dwell(period) + notes
    findings: CorridorFindings = {
        "name": corridor.name,
        "direction": heading_of(network, way),
        "edge_ids": network.edge_id[way].tolist(),
        "length_m": round(float(times.length_m.sum()), 1),
        "free_flow_s": round(free_s, 1),
        "mean_s": trips.mean_s,
        "median_s": trips.median_s,
        "p95_s": trips.p95_s,
        "travel_time_index": round(trips.mean_s / free_s, 2),
        "planning_time_index": round(trips.p95_s / free_s, 2),
        "buffer_index": round(trips.p95_s / trips.mean_s - 1, 2),
        "journeys": trips.departures,
        "observed_share": trips.own_share,
        "delay_s_per_trip": round(max(trips.mean_s - free_s, 0), 1),
        "delay_h_per_day": account.h_per_day(account.lost_s[np.unique(way)]),
        "network_delay_h_per_day": account.h_per_day(account.lost_s),
        "route_delay_h_per_day": route_h,
        "contour": tables.contour_of(times, places),
        "edges": tables.edge_rows(times, period, account),
        "departures": tables.departure_rows(times),
        "bottlenecks": tables.cause_rows(model, way, period.scope.start_s),
        "sections": section_rows,
    }
    return findings, tables.notes_on_causes(findings["bottlenecks"], findings["edges"]) + notes
