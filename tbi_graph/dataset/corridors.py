"""The corridors that are saved in a dataset."""

from collections.abc import Iterable
from typing import TypedDict

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.option_checks import as_id_list
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.workspace import Workspace


class CorridorRow(TypedDict):
    """One saved corridor."""

    name: str
    route_id: str | None
    length_m: float | None
    """None if the roads no longer have all its edges."""
    edges: int
    edge_ids: list[str]


def list_corridors(*, workspace: WorkspacePath = None) -> list[CorridorRow]:
    """Return a row for each saved corridor, in order of name.

    Parameters
    ----------
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> _ = tbi_graph.find_corridor(road="Avenue 2", save="Second Avenue")
    >>> [row["name"] for row in tbi_graph.list_corridors()]
    ['Second Avenue']
    """
    state = open_dataset(Workspace(workspace))
    rows: list[CorridorRow] = []
    for name, saved in sorted(state.manifest.corridors.items()):
        edges = [state.network.rows.get(edge_id, -1) for edge_id in saved.edge_ids]
        length_m = None if -1 in edges else round(float(state.network.length_m[edges].sum()), 1)
        rows.append(
            CorridorRow(
                name=name, route_id=saved.route_id, length_m=length_m, edges=len(edges), edge_ids=saved.edge_ids
            )
        )
    return rows


def delete_corridors(names: Iterable[str], *, workspace: WorkspacePath = None) -> None:
    """Forget some saved corridors. Their runs stay. If any name is unknown, none is deleted.

    Parameters
    ----------
    names
        The names that `list_corridors` gives.
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.delete_corridors([row["name"] for row in tbi_graph.list_corridors()])
    """
    store = Workspace(workspace)
    open_dataset(store)
    with store.changing() as state:
        for name in set(as_id_list(names)):
            if state.manifest.corridors.pop(name, None) is None:
                raise InputError(f"No corridor is saved as {name!r}. `tbi list corridors` shows them.")
    sync_graph(store)
