"""The public loads. Each commits whole or not at all, and can be run again at any time."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from tbi_graph.errors import InputError
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace
from tbi_loaders.files.inputs import Input
from tbi_loaders.gps.formats import read_fixes
from tbi_loaders.job import LoadReport, commit_counts, commit_roads, commit_stops, commit_traffic
from tbi_loaders.matched import read_matched
from tbi_loaders.notes import collecting
from tbi_loaders.options import DateOrder, ReadOptions, SpeedUnit
from tbi_loaders.sources import FilePath, OsmnxGraph, is_path

if TYPE_CHECKING:
    import pandas as pd


def load_roads(
    source: "FilePath | pd.DataFrame | OsmnxGraph",
    *,
    workspace: WorkspacePath = None,
    nodes: "FilePath | pd.DataFrame | None" = None,
    crs: str | None = None,
    layer: str | None = None,
    two_way: bool | None = None,
    encoding: str | None = None,
    columns: str | None = None,
    node_columns: str | None = None,
    scheduler: str | None = None,
) -> LoadReport:
    """Load a road network from a file, a GeoDataFrame or an osmnx graph.

    If it differs from the one stored, all stored GPS is matched again in the same commit.

    Parameters
    ----------
    source
        A file of OpenStreetMap (XML, PBF or Overpass JSON), GraphML, GeoJSON, GeoPackage, shapefile, FlatGeobuf,
        Parquet or delimited text; a folder or an archive of such files; a DataFrame or GeoDataFrame of edges;
        or an osmnx graph. For a speed feed: a TMC or XD identification file, the NPMRDS shapefile, a RITIS zip,
        PeMS station metadata, or any list of segments with end points or of linked detectors.
        A file may be compressed, and its format is told from its content.
    workspace
        The folder that holds the dataset, created if need be. Default: `TBI_WORKSPACE`, else `./tbi-data`.
    nodes
        A table of node ids and positions, in the units of `crs`, for edges that have no geometry.
        Default: a file named for nodes, if `source` is a folder or an archive that has one.
    crs
        The coordinate system, such as `"EPSG:32610"`, or `"gcj02"`. Default: the source's own, else WGS84 degrees.
    layer
        The layer to read from a GeoPackage. Default: its only layer of lines, else one named `edges` or `roads`.
    two_way
        Whether rows that state no direction can be driven both ways. Default: inferred from the network.
    encoding
        The code page of text, such as `"cp1250"`. Default: the file's own, else UTF-8, else Windows-1252.
    columns, node_columns
        The role of each column of the edges, and of the nodes: in order (`"id,source,target"`, `"id,x,y"`), or by
        header (`"oneway=dir"`). Default: told from the header and the values.
    scheduler
        The address of a Dask scheduler, whose workers then match the stored GPS. Default: this machine does.

    Returns
    -------
    LoadReport
        What the load did. Its `rows_read` is the number of directed edges.

    Raises
    ------
    InputError
        If the source cannot be read, holds no roads for cars, or spans over 15 degrees; or if the workspace
        already holds GPS, and the new roads do not overlap the old.
    WorkspaceError
        If the workspace cannot be read or written.
    DatabaseError
        If Neo4j cannot be brought up to date. The load is committed all the same.

    Examples
    --------
    >>> from tbi_loaders import load_roads
    >>> report = load_roads("porto.osm.pbf", workspace="porto")
    >>> report = load_roads("edges.csv", nodes="nodes.csv", crs="EPSG:32616", workspace="chicago")
    """
    from tbi_loaders.roads.formats import read_network

    store = Workspace(workspace)
    label = str(source) if is_path(source) else type(source).__name__
    with collecting() as notes:
        network = read_network(
            source,
            nodes=nodes,
            crs=crs,
            layer=layer,
            two_way=two_way,
            encoding=encoding,
            columns=columns,
            node_columns=node_columns,
        )
        return commit_roads(store, network, label, notes, scheduler)


def load_gps(
    sources: "FilePath | Sequence[FilePath] | pd.DataFrame",
    *,
    workspace: WorkspacePath = None,
    tz: str | None = None,
    crs: str | None = None,
    columns: str | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    start_time: str | None = None,
    max_gap_s: float | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> LoadReport:
    """Load GPS fixes, and match them to the stored roads.

    Content that is already stored is skipped, and only the days whose fixes changed are matched again.

    Parameters
    ----------
    sources
        A file of delimited text, Parquet, Excel, JSON, GPX, KML, NMEA or GTFS-realtime; a folder or an archive of
        such files; a list or tuple of any of these; or a DataFrame. A file may be compressed, and its format is told
        from its content.
    workspace
        The folder that holds the dataset, with its roads loaded. Default: `TBI_WORKSPACE`, else `./tbi-data`.
    tz
        The dataset's time zone, such as `"Europe/Lisbon"`. Times with no offset are read in it, and days are
        its days. Default: as in the last load, else UTC.
    crs
        The coordinate system, such as `"EPSG:32610"`, or `"gcj02"`. Default: the source's own, else WGS84 degrees.
    columns
        The role of each column: in order (`"lat,lon,_,time"`, with `_` for one to skip), or by header
        (`"vehicle=car,time=ts"`). Default: told from the header, or else from a known layout.
    date_order
        How to read a date such as 03/04/2026. Default: settled by any day over 12 in the same file.
    encoding
        The code page of text, such as `"cp1250"`. Default: the file's own, else UTF-8, else Windows-1252.
    start_time
        When the recording began, such as `"2026-03-02T08:00"`, if its times count from then. Default: they do not.
    max_gap_s
        The time between two fixes beyond which a trip ends, in seconds, from 1 to 3600.
        Default: as in the last load, else 300.
    force
        Whether to read and match again even what is already stored. Default: False.
    scheduler
        The address of a Dask scheduler, whose workers then read and match. Default: this machine does.

    Returns
    -------
    LoadReport
        What the load did. A bad file among good ones is listed in its `failed`, and raises nothing.

    Raises
    ------
    InputError
        If every input is bad, if an option is not valid, if the workspace has no roads, or if `tz` differs from
        the zone in which stored times were read.
    WorkspaceError
        If the workspace cannot be read or written.
    DatabaseError
        If Neo4j cannot be brought up to date. The load is committed all the same.

    Examples
    --------
    >>> from tbi_loaders import load_gps
    >>> report = load_gps("gps/", tz="Europe/Lisbon", workspace="porto")
    >>> report = load_gps(["mon.csv", "tue.csv"], columns="vehicle=car,time=ts", date_order="dmy")
    """
    options = ReadOptions(crs, columns, date_order, encoding, start_time=start_time)
    return commit_traffic(
        Workspace(workspace),
        sources,
        kind="fixes",
        reader=read_fixes,
        options=options,
        tz=tz,
        force=force,
        max_gap_s=max_gap_s,
        scheduler=scheduler,
    )


def load_matched(
    sources: "FilePath | Sequence[FilePath] | pd.DataFrame",
    *,
    workspace: WorkspacePath = None,
    fixes: FilePath | None = None,
    tz: str | None = None,
    crs: str | None = None,
    columns: str | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    force: bool = False,
) -> LoadReport:
    """Load trajectories that were matched elsewhere: tables of edge traversals, or FMM's output.

    Do not load one vehicle both as GPS and as matched: it would count twice.

    Parameters
    ----------
    sources
        A file of delimited text or Parquet; a folder or an archive of such files; a list or tuple of any of these;
        or a DataFrame. A table of traversals has `vehicle_id`, `edge_id`, `enter` and `leave`, and may have
        `trip_id`, `occupied` and `driven_m`, in metres. FMM's output has `id`, `opath` and `cpath`.
    workspace
        The folder that holds the dataset, with the roads that the trajectories were matched to.
        Default: `TBI_WORKSPACE`, else `./tbi-data`.
    fixes
        The file of timed points that FMM read. FMM's output needs it, having no times of its own. Default: none.
    tz
        The dataset's time zone, such as `"Europe/Lisbon"`. Times with no offset are read in it, and days are
        its days. Default: as in the last load, else UTC.
    crs
        The coordinate system of `fixes`, such as `"EPSG:32610"`, or `"gcj02"`. Default: WGS84 degrees.
    columns
        The role of each column: in order (`"vehicle,edge,enter,leave"`, with `_` for one to skip), or by header
        (`"edge=link,enter=t0"`). Default: told from the header.
    date_order
        How to read a date such as 03/04/2026. Default: settled by any day over 12 in the same column of the file.
    encoding
        The code page of text, such as `"cp1250"`. Default: the file's own, else UTF-8, else Windows-1252.
    force
        Whether to read again even what is already stored, and rebuild every day. Default: False.

    Returns
    -------
    LoadReport
        What the load did. A bad file among good ones is listed in its `failed`, and raises nothing.

    Raises
    ------
    InputError
        If every input is bad, if an option is not valid, if `fixes` is not a file, if the workspace has no roads,
        or if `tz` differs from the zone in which stored times were read.
    WorkspaceError
        If the workspace cannot be read or written.
    DatabaseError
        If Neo4j cannot be brought up to date. The load is committed all the same.

    Examples
    --------
    >>> from tbi_loaders import load_matched
    >>> report = load_matched("traversals.parquet", tz="Europe/Lisbon")
    >>> report = load_matched("fmm_result.txt", fixes="points.csv")
    """
    options = ReadOptions(crs, columns, date_order, encoding)
    fixes_file = None
    if fixes is not None:
        if not Path(fixes).is_file():
            raise InputError(f"{fixes}: there is no such file.")
        fixes_file = Input(str(fixes), Path(fixes))
    return commit_traffic(
        Workspace(workspace),
        sources,
        kind="traversals",
        reader=partial(read_matched, fixes_file=fixes_file),
        options=options,
        tz=tz,
        force=force,
        dependency_digest=fixes_file.digest() if fixes_file else "",
    )


def load_speeds(
    sources: "FilePath | Sequence[FilePath] | pd.DataFrame",
    *,
    workspace: WorkspacePath = None,
    tz: str | None = None,
    columns: str | None = None,
    unit: SpeedUnit | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    minutes: float | None = None,
    force: bool = False,
) -> LoadReport:
    """Load a speed or a travel time for each road segment and interval, such as NPMRDS, INRIX, HERE or PeMS give.

    Content that is already stored is skipped. Readings that the vendor imputed are counted, and left out.
    Where two files have a reading for one segment and time, that of the later one stands.

    Parameters
    ----------
    sources
        A file of delimited text, Parquet or Excel; a folder or an archive of such files; a list or tuple of any of
        these; or a DataFrame. A table has a row for each reading, or a column for each segment.
    workspace
        The folder that holds the dataset, with the feed's segments loaded as its roads.
        Default: `TBI_WORKSPACE`, else `./tbi-data`.
    tz
        The dataset's time zone, such as `"America/Denver"`. Times with no offset are read in it, and days are
        its days. Default: as in the last load, else as the segments state, else UTC.
    columns
        The role of each column: in order (`"segment,time,speed"`, with `_` for one to skip), or by header
        (`"segment=link,travel_time=tt"`). Default: told from the header, or else from a known layout.
    unit
        `"kmh"`, `"mph"` or `"mps"` for speeds, and `"s"` or `"min"` for travel times. Default: as the header or the
        layout says, else km/h or seconds, if the speed limits bear that out.
    date_order
        How to read a date such as 03/04/2026. Default: settled by any day over 12, else month first for RITIS and PeMS.
    encoding
        The code page of text, such as `"cp1250"`. Default: the file's own, else UTF-8, else Windows-1252.
    minutes
        How long each row lasts. Default: as a column says, else as the gaps between each edge's rows show.
    force
        Whether to read again even what is already stored. Default: False.

    Returns
    -------
    LoadReport
        What the load did. A bad file among good ones is listed in its `failed`, and raises nothing.

    Raises
    ------
    InputError
        If every input is bad or names no segment of the network, if an option is not valid, or if the workspace has
        no roads.
    WorkspaceError
        If the workspace cannot be read or written.
    DatabaseError
        If Neo4j cannot be brought up to date. The load is committed all the same.

    Examples
    --------
    >>> from tbi_loaders import load_roads, load_speeds
    >>> report = load_roads("ritis-export.zip")
    >>> report = load_speeds("ritis-export.zip")
    """
    from tbi_loaders.speeds.read import read_speeds

    options = ReadOptions(None, columns, date_order, encoding, unit, minutes=minutes)
    store = Workspace(workspace)
    return commit_traffic(store, sources, kind="speeds", reader=read_speeds, options=options, tz=tz, force=force)


def load_counts(
    source: "FilePath | pd.DataFrame",
    *,
    workspace: WorkspacePath = None,
    columns: str | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    minutes: float | None = None,
) -> LoadReport:
    """Load traffic counts for some or all edges, so that delay is in the hours of all vehicles.

    They weigh a speed feed's readings, and they give a GPS fleet's share of the traffic.
    A file that was loaded before replaces its own counts. It revises those of other files for the same edge and time.

    Parameters
    ----------
    source
        A table in delimited text, Parquet or Excel, or a DataFrame. Each row has an edge's id, and an `aadt`,
        a `vehicles_per_hour` or a `count`. The last two may have an hour of the day, or a date and time.
    workspace
        The folder that holds the dataset, with its roads loaded. Default: `TBI_WORKSPACE`, else `./tbi-data`.
    columns
        The role of each column: in order (`"edge,hourly"`), or by header (`"edge=link,aadt=total"`).
        Default: told from the header.
    date_order
        How to read a date such as 03/04/2026. Default: settled by any day over 12.
    encoding
        The code page of text, such as `"cp1250"`. Default: the file's own, else UTF-8, else Windows-1252.
    minutes
        How long each row lasts. Default: as a column says, else as the gaps between each edge's rows show.

    Returns
    -------
    LoadReport
        What the load did. Its `status["probe_share"]` has a fleet's share, with its interval.

    Raises
    ------
    InputError
        If the source cannot be read or names no edge of the network, or if the workspace has no roads.
    WorkspaceError
        If the workspace cannot be read or written.
    DatabaseError
        If Neo4j cannot be brought up to date. The load is committed all the same.

    Examples
    --------
    >>> from tbi_loaders import load_counts
    >>> report = load_counts("counts.csv")
    """
    from tbi_loaders.counts import read_count_list

    label = str(Path(source).resolve()) if is_path(source) else ""
    options = ReadOptions(None, columns, date_order, encoding, minutes=minutes)
    return commit_counts(Workspace(workspace), label, partial(read_count_list, source, options))


def load_stops(
    source: "FilePath | pd.DataFrame",
    *,
    workspace: WorkspacePath = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> LoadReport:
    """Load the places at which the fleet stops on purpose. They are added to those that its data shows.

    A file that was loaded before replaces its own stops, and leaves those of other files. A DataFrame only adds.

    Parameters
    ----------
    source
        A GTFS feed, as a zip or a folder; its stops.txt; any table of points, in delimited text, Parquet, GeoJSON,
        GeoPackage, shapefile or FlatGeobuf; or a DataFrame. A row whose `set_aside` is false overrules a stop instead.
    workspace
        The folder that holds the dataset, with its roads loaded. Default: `TBI_WORKSPACE`, else `./tbi-data`.
    crs
        The coordinate system, such as `"EPSG:32610"`, or `"gcj02"`. Default: the source's own, else WGS84 degrees.
    encoding
        The code page of text, such as `"cp1250"`. Default: the file's own, else UTF-8, else Windows-1252.

    Returns
    -------
    LoadReport
        What the load did.

    Raises
    ------
    InputError
        If the source cannot be read or has no point near the roads, or if the workspace has no roads.
    WorkspaceError
        If the workspace cannot be read or written.
    DatabaseError
        If Neo4j cannot be brought up to date. The load is committed all the same.

    Examples
    --------
    >>> from tbi_loaders import load_stops
    >>> report = load_stops("gtfs.zip")
    """
    from tbi_loaders.stops import read_stops

    label = str(Path(source).resolve()) if is_path(source) else ""
    name = label or type(source).__name__
    return commit_stops(Workspace(workspace), label, name, partial(read_stops, source, crs=crs, encoding=encoding))
