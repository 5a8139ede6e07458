"""The public functions that show a dataset's service stops, and overrule them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.exports import files
from tbi_graph.exports.layers import layer_of
from tbi_graph.exports.schema import TableSpec, columns_of
from tbi_graph.option_checks import as_id_list
from tbi_graph.runs.measuring.stop_table import StopRow, stop_rows
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.manifest import StopPoint
from tbi_graph.store.workspace import Workspace, WorkspaceState

_STOP_ID = re.compile(r"(?P<edge_id>.+)@(?P<offset_m>\d+)")


def list_stops(*, workspace: WorkspacePath = None) -> list[StopRow]:
    """Return the places at which vehicles stop on purpose, the one with most time first.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> terminals = [row for row in tbi_graph.list_stops() if row["kind"] == "layover"]
    """
    return stop_rows(open_dataset(Workspace(workspace)))


def export_stops(path: str | os.PathLike[str], *, workspace: WorkspacePath = None) -> None:
    """Write the places at which vehicles stop on purpose, as points.

    Parameters
    ----------
    path
        The file. Its suffix names the format: .gpkg, .parquet, .geojson, .csv or .json.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.export_stops("stops.gpkg")
    """
    state = open_dataset(Workspace(workspace))
    rows = stop_rows(state)
    spec = TableSpec("stops", columns_of(StopRow), drawn_by="lon")
    files.save(Path(path), rows, [layer_of(spec, rows, state.network)])


def keep_stops(stop_ids: Iterable[str] = (), *, everywhere: bool = False, workspace: WorkspacePath = None) -> None:
    """Count the time at some places as traffic delay after all. Stored runs go stale.

    Parameters
    ----------
    stop_ids
        The ids that `list_stops` gives, or any others of their form: an edge's id, `@`, and metres along it.
        By default there are none.
    everywhere
        Whether to set nothing aside anywhere. Default False.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.keep_stops(["e0@35"])
    """
    named = as_id_list(stop_ids)
    if not named and not everywhere:
        raise InputError("Name the stops to keep, as `tbi list stops` shows them, or pass --all.")
    store = Workspace(workspace)
    open_dataset(store)
    with store.changing() as state:
        points = [_point_of(state, stop_id) for stop_id in named]
        state.manifest.kept_stops = sorted({*state.manifest.kept_stops, *points})
        state.manifest.keep_all_stops |= everywhere
    sync_graph(store)


def reset_stops(*, workspace: WorkspacePath = None) -> None:
    """Forget the stops that were loaded or kept, and go by the data alone. Runs that used them go stale.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.reset_stops()
    """
    store = Workspace(workspace)
    open_dataset(store)
    with store.changing() as state:
        state.manifest.listed_stops = {}
        state.manifest.route_stops = {}
        state.manifest.kept_stops = []
        state.manifest.keep_all_stops = False
    sync_graph(store)


def _point_of(state: WorkspaceState, stop_id: str) -> StopPoint:
    network = state.network
    parts = _STOP_ID.fullmatch(stop_id)
    if not parts:
        raise InputError(f"{stop_id!r} is no stop's id. `tbi list stops` shows them, such as 1234@35.")
    edge = network.row_of(parts["edge_id"])
    [(lon, lat)] = network.lonlat_along(np.array([edge]), np.array([float(parts["offset_m"])])).tolist()
    return StopPoint(lon, lat, stop_id)
