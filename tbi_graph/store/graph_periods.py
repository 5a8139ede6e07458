"""Periods in Neo4j. Each is written in batches as a draft, and becomes a `Period` in one last step."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.arrays import Ints, Texts
from tbi_graph.store.additions import hold_additions, return_additions
from tbi_graph.store.connection import Graph
from tbi_graph.store.digests import short_digest
from tbi_graph.store.linegraph import as_lists
from tbi_graph.threads import in_threads
from tbi_graph.traffic.fleets.diffusion import DiffusionModel

EDGES_AT_ONCE = 12_000
"""With their links, these make a transaction of some 50,000 relationships."""
_MODEL_PROPERTIES = (
    "model",
    "max_hops",
    "clearing",
    "min_probability",
    "min_share",
    "theta",
    "speed_window_s",
    "probe_share",
    "all_traffic",
)

Columns = dict[str, Any]


class StoredPeriod(NamedTuple):
    """What a period in the graph was made from."""

    digest: str
    timezone: str
    congestion_digest: str | None
    stale: bool | None


class _Updated(NamedTuple):
    """What came of bringing one batch of a draft's measurements up to date."""

    edge_ids: list[str]
    missing: Columns
    """The part of the batch that the draft does not have yet."""
    other_links: list[str]
    """The ids of the draft's links from those edges that are not in the batch."""


class Ragged(NamedTuple):
    """A column with a list in each row. That of row r is `values[start[r]:start[r + 1]]`."""

    start: Ints
    values: np.ndarray

    def lists(self, rows: Ints) -> list[list[Any]]:
        """Return the lists of some consecutive rows."""
        bounds = self.start[rows[0] : rows[-1] + 2]
        values = self.values[bounds[0] : bounds[-1]].tolist()
        return [values[first:end] for first, end in pairwise((bounds - bounds[0]).tolist())]


Arrays = Mapping[str, np.ndarray | Ragged]


class PeriodTable(NamedTuple):
    """Some rows to add to a period."""

    query: str
    """The file in `cypher/` that writes a batch."""
    columns: Arrays
    """The first is a plain array."""

    def batches(self) -> Iterator[Columns]:
        """Yield the columns as lists, as many rows at a time as one transaction takes."""
        for rows in in_batches(np.arange(len(next(iter(self.columns.values()))))):
            yield {
                name: column.lists(rows) if isinstance(column, Ragged) else column[rows].tolist()
                for name, column in self.columns.items()
            }


class PeriodModel(NamedTuple):
    """A period's speeds, and its congestion by one model, as the graph stores them."""

    tables: list[PeriodTable]
    properties: dict[str, Any]
    """The model, and the bounds of its expansion."""

    @property
    def digest(self) -> str:
        """A fingerprint of all of it."""
        digest = hashlib.sha256(repr(self.properties).encode())
        for table in self.tables:
            for column in table.columns.values():
                for array in column if isinstance(column, Ragged) else [column]:
                    digest.update(repr(array.tolist()).encode() if array.dtype == object else array.tobytes())
        return short_digest(digest.hexdigest())


def stored_periods(graph: Graph) -> dict[str, StoredPeriod]:
    """Return the periods in the graph, by their keys."""
    return {key: StoredPeriod(*state) for key, *state in graph.read("periods/state")}


def write_period(
    graph: Graph,
    key: str,
    properties: dict[str, Any],
    measurements: Iterable[Columns],
    congestion: PeriodModel | None = None,
) -> None:
    """Write a period in place of any with its key. `measurements` are the batches of a fleet or of a feed."""
    is_stored = key in stored_periods(graph)
    with _rewriting(graph, key):
        graph.write("periods/create", period=key, properties=properties)
        if is_stored:
            graph.run_autocommit("periods/clear_congestion")
            _measure_again(graph, key, measurements)
        else:
            for batch in measurements:
                graph.write("periods/measure", period=key, **batch)
        _finish(graph, key, congestion)


def replace_congestion(graph: Graph, key: str, congestion: PeriodModel) -> None:
    """Give a stored period other speeds and congestion, and keep its measurements."""
    with _rewriting(graph, key):
        graph.run_autocommit("periods/clear_congestion")
        _finish(graph, key, congestion)


def delete_period(graph: Graph, key: str) -> None:
    """Delete a period, if there is one with that key."""
    graph.write("periods/hide", period=key)
    delete_draft_periods(graph)


def delete_draft_periods(graph: Graph) -> None:
    """Delete the periods that were hidden, or never finished."""
    graph.run_autocommit("periods/clear_congestion")
    graph.run_autocommit("periods/delete_drafts")


def fleet_measurements(edge_id: Texts, diffusion: DiffusionModel) -> Iterator[Columns]:
    """Yield a diffusion model in batches. Edges that nobody drove are left out."""
    edge_columns = {name: getattr(diffusion, name) for name in ("vehicles", "volume", "residual", "travel_s")}
    for edges in in_batches(np.flatnonzero(diffusion.vehicles)):
        links = slice(diffusion.link_start[edges[0]], diffusion.link_start[edges[-1] + 1])
        source = diffusion.link_source[links]
        target = diffusion.link_target[links]
        named = np.union1d(edges, target)
        yield {
            "edge_ids": edge_id[named].tolist(),
            "edges": {"place": np.searchsorted(named, edges).tolist(), **as_lists(edge_columns, edges)},
            "links": {
                "source": np.searchsorted(named, source).tolist(),
                "target": np.searchsorted(named, target).tolist(),
                "probability": diffusion.probability[links].tolist(),
                "vehicles": diffusion.link_vehicles[links].tolist(),
                "residual": diffusion.residual[target].tolist(),
                "travel_s": diffusion.travel_s[target].tolist(),
            },
        }


def feed_measurements(edge_id: Texts, readings: Ints) -> Iterator[Columns]:
    """Yield in batches how many readings each edge of a speed feed has. A feed knows no turning shares."""
    for edges in in_batches(np.flatnonzero(readings)):
        measured = {"place": list(range(len(edges))), "readings": readings[edges].tolist()}
        yield {"edge_ids": edge_id[edges].tolist(), "edges": measured, "links": {"source": [], "target": []}}


def in_batches(edges: Ints) -> Iterator[Ints]:
    """Yield some edges, as many at a time as one transaction takes."""
    for first in range(0, len(edges), EDGES_AT_ONCE):
        yield edges[first : first + EDGES_AT_ONCE]


@contextmanager
def _rewriting(graph: Graph, key: str) -> Iterator[None]:
    """Hide a period while it is written again, and keep what the user has added to it."""
    graph.write("periods/hide", period=key)
    has_additions = hold_additions(graph)
    yield
    if has_additions:
        return_additions(graph)


def _measure_again(graph: Graph, key: str, measurements: Iterable[Columns]) -> None:
    """Make a draft's measurements equal to some batches, changing them where they stand, on all cores."""

    def update(batch: Columns) -> _Updated:
        link_start = np.searchsorted(batch["links"]["source"], [*batch["edges"]["place"], len(batch["edge_ids"])])
        [found] = graph.read_latest("periods/remeasure", period=key, link_start=link_start.tolist(), **batch)
        edge_ids = [batch["edge_ids"][place] for place in batch["edges"]["place"]]
        return _Updated(edge_ids, _without(batch, found["edges"], found["links"]), found["other_links"])

    batches = list(in_threads(update, measurements))
    for batch in batches:
        if batch.missing["edge_ids"]:
            graph.write("periods/measure", period=key, **batch.missing)
    edge_ids = [edge_id for batch in batches for edge_id in batch.edge_ids]
    other_links = [link for batch in batches for link in batch.other_links]
    graph.run_autocommit("periods/unmeasure", period=key, edge_ids=edge_ids, links=other_links)


def _without(batch: Columns, edge_rows: list[int], link_rows: list[int]) -> Columns:
    """Return a batch of measurements without some of its edges and links, or the ids that only those need."""
    edges = {name: np.delete(column, edge_rows) for name, column in batch["edges"].items()}
    links = {name: np.delete(column, link_rows) for name, column in batch["links"].items()}
    named = np.unique(np.concatenate([edges["place"], links["source"], links["target"]])).astype(np.int64)
    edges["place"] = np.searchsorted(named, edges["place"])
    links |= {end: np.searchsorted(named, links[end]) for end in ("source", "target")}
    return {
        "edge_ids": [batch["edge_ids"][place] for place in named],
        "edges": as_lists(edges, slice(None)),
        "links": as_lists(links, slice(None)),
    }


def _finish(graph: Graph, key: str, congestion: PeriodModel | None) -> None:
    """Add any speeds and congestion to a draft, and make it a period."""
    properties: dict[str, Any] = dict.fromkeys(_MODEL_PROPERTIES)
    if congestion:
        for table in congestion.tables:
            for columns in table.batches():
                graph.write(table.query, period=key, columns=columns)
        properties |= congestion.properties | {"congestion_digest": congestion.digest}
    graph.write("periods/publish", period=key, properties=properties)
