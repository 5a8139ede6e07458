"""The public functions that show what a dataset holds, and export it."""

import math
import os
from datetime import date as Date  # noqa: N812
from pathlib import Path
from typing import Annotated, Any, TypedDict

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.quality import Status, quality_summary
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.exports import files
from tbi_graph.exports.layers import layer_of
from tbi_graph.exports.schema import TableSpec, columns_of
from tbi_graph.exports.traversals import save_traversals
from tbi_graph.progress import log
from tbi_graph.runs.measuring.speeds import with_trips
from tbi_graph.runs.staleness import is_stale
from tbi_graph.runs.study import Study, day_shares, observations_by_edge
from tbi_graph.store.connection import connect
from tbi_graph.store.days import day_tables
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.manifest import FeedDay, StoredDay
from tbi_graph.store.run_files import read_headers
from tbi_graph.store.trip_names import read_trip_names
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.periods import day_type


class DayRow(TypedDict):
    """One stored day."""

    date: str
    type: str
    vehicles: int
    trips: int
    traversals: int
    fixes: int
    fixes_matched: int
    readings: int
    interval_s: float | None
    covered: float
    """The share of a usual day's traffic that its data covers."""


RunRow = TypedDict(
    "RunRow",
    {
        "run_id": str,
        "kind": str,
        "created": str,
        "days": str,
        "from": str | None,
        "to": str | None,
        "model": str | None,
        "source": str,
        "stale": bool,
    },
)


class RoadRow(TypedDict):
    """One directed edge."""

    edge_id: Annotated[str, "The directed edge"]
    source_id: Annotated[str, "The node that it leaves"]
    target_id: Annotated[str, "The node that it reaches"]
    name: Annotated[str, "The road's name"]
    road_class: Annotated[str, "Its class, as loaded"]
    length_m: Annotated[float, "Its length, in metres"]
    speed_limit_kmh: Annotated[float | None, "Its speed limit, if known"]
    vehicles: Annotated[int, "Probe vehicles that drove it, over all days"]
    readings: Annotated[int, "The readings that a speed feed has for it, over all days"]


def status(*, workspace: WorkspacePath = None) -> Status:
    """Return the size and quality of the data, and whether it is enough for each analysis.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.status()["readiness"]["bottlenecks"]["enough"]
    True
    """
    return quality_summary(open_dataset(Workspace(workspace)))


def list_days(*, workspace: WorkspacePath = None) -> list[DayRow]:
    """Return a row for each stored day of the source in use, in order of date.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.list_days()[0]["date"]
    '2026-03-02'
    """
    state = open_dataset(Workspace(workspace))
    shares = day_shares(state)
    days = sorted(state.days.items())
    return [_day_row(date, day, shares.get(date, 0)) for date, day in days if day.fates or day.has_traffic]


def _day_row(date: str, day: StoredDay | FeedDay, covered: float) -> DayRow:
    trips = day if isinstance(day, StoredDay) else None
    return {
        "date": date,
        "type": day_type(date),
        "vehicles": trips.vehicles if trips else 0,
        "trips": trips.trips if trips else 0,
        "traversals": trips.traversals if trips else 0,
        "fixes": sum(trips.fates.values()) if trips else 0,
        "fixes_matched": trips.fates.get("matched", 0) if trips else 0,
        "readings": day.readings if isinstance(day, FeedDay) else 0,
        "interval_s": day.interval_s,
        "covered": round(covered, 2),
    }


def list_runs(*, workspace: WorkspacePath = None) -> list[RunRow]:
    """Return a row for each stored run, oldest first.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> stale = [row["run_id"] for row in tbi_graph.list_runs() if row["stale"]]
    """
    state = Workspace(workspace).read()
    return [
        {
            "run_id": header.id,
            "kind": header.kind,
            "created": header.created,
            "days": header.scope.days,
            "from": header.parameters.get("from"),
            "to": header.parameters.get("to"),
            "model": header.parameters.get("model"),
            "source": header.source,
            "stale": is_stale(state, header),
        }
        for header in read_headers(state.workspace)
    ]


def query(
    cypher: str, parameters: dict[str, Any] | None = None, *, workspace: WorkspacePath = None
) -> list[dict[str, Any]]:
    """Bring the graph up to date, run Cypher on it, and return a dict for each row.

    A node comes back as a dict of its properties, and a relationship as its start, its type, its end and its own.

    Parameters
    ----------
    cypher
        The query. It may write. `$dataset` holds the name of this workspace's dataset.
    parameters
        The values of its other parameters. By default there are none.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.query("MATCH (s:Segment {dataset: $dataset, edge_id: $id}) RETURN s.name AS name", {"id": "e0"})
    [{'name': 'Street 1'}]
    """
    store = Workspace(workspace)
    dataset = ""
    if store.exists():
        sync_graph(store, refresh=True)
        dataset = store.read().manifest.dataset
    else:
        log.warning("There is no dataset in %s, so $dataset matches nothing. Check --workspace.", store.path)
    with connect(store.server, dataset) as graph:
        return graph.run_user_query(cypher, parameters or {})


def export_traversals(
    path: str | os.PathLike[str], *, days: str | Date = "all", workspace: WorkspacePath = None
) -> None:
    """Write a row for each passage of a vehicle over an edge.

    Parameters
    ----------
    path
        The file. Its suffix names the format: .csv, .csv.gz or .parquet.
    days
        Which days, as for `find_bottlenecks`. Default "all".
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.export_traversals("monday.parquet", days="2026-03-02")
    """
    state = with_trips(open_dataset(Workspace(workspace)), "Traversals are")
    dates = Study.of_days(state, days).named_period.dates
    tables = ((table, read_trip_names(state, date)) for date in dates for table in day_tables(state, date))
    save_traversals(Path(path), tables, state.network, state.manifest.timezone)


def export_roads(path: str | os.PathLike[str], *, workspace: WorkspacePath = None) -> None:
    """Write the directed edges, with the ids that every result uses.

    Parameters
    ----------
    path
        The file. Its suffix names the format: .gpkg, .parquet, .geojson, .csv or .json.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.export_roads("roads.gpkg")
    """
    state = open_dataset(Workspace(workspace))
    network = state.network
    vehicles = observations_by_edge(state.using("gps"))
    readings = observations_by_edge(state.using("speeds"))
    rows = [
        RoadRow(
            edge_id=network.edge_id[edge],
            source_id=network.source_id[edge],
            target_id=network.target_id[edge],
            name=network.name[edge],
            road_class=network.road_class[edge],
            length_m=float(network.length_m[edge]),
            speed_limit_kmh=None if math.isnan(limit_kmh) else limit_kmh,
            vehicles=int(vehicles[edge]),
            readings=int(readings[edge]),
        )
        for edge, limit_kmh in enumerate(network.speed_limit_kmh.tolist())
    ]
    spec = TableSpec("roads", columns_of(RoadRow), drawn_by="edge_id")
    files.save(Path(path), rows, [layer_of(spec, rows, network)])
