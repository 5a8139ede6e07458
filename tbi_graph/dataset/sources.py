"""Choose between a dataset's GPS and its speed feed."""

from typing import get_args

from tbi_graph.dataset.graph_sync import sync_graph
from tbi_graph.dataset.upgrade import open_dataset
from tbi_graph.errors import InputError
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.manifest import SpeedSource
from tbi_graph.store.workspace import Workspace


def use_source(source: SpeedSource, *, workspace: WorkspacePath = None) -> None:
    """Say what the analyses go by, in a dataset that has both GPS and segment speeds. They are never mixed.

    Until this is called, it is whichever was loaded first. Stored runs keep the source that they were made from.

    Parameters
    ----------
    source
        "gps" or "speeds".
    workspace
        The dataset's folder. By default `$TBI_WORKSPACE`, else `./tbi-data`.

    Examples
    --------
    >>> tbi_graph.use_source("gps")
    """
    if source not in get_args(SpeedSource):
        raise InputError(f"The source is gps or speeds, not {source!r}.")
    store = Workspace(workspace)
    if not open_dataset(store).using(source).dates:
        raise InputError(f"The dataset has no days of {source}. Run `tbi load {source} PATH` first.")
    with store.changing() as state:
        state.manifest.preferred_source = source
    sync_graph(store)
