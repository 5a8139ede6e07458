"""Runs in Neo4j. Each is written in batches as a draft, and becomes a `Run` in one last step."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from tbi_graph.store.connection import Graph
from tbi_graph.store.run_files import RunHeader

ITEMS_AT_ONCE = 20_000
"""The rows of one transaction, together with the entries of their lists."""

Tables = dict[str, list[dict[str, Any]]]


def write_run(
    graph: Graph, header: RunHeader, query: str, figures: dict[str, Any], tables: Tables, *, stale: bool
) -> None:
    """Write a run. The file `query` gets its figures, and its tables in order, some rows at a time."""
    graph.write(
        "runs/create",
        run=header.id,
        kind=header.kind,
        created=header.created,
        parameters=json.dumps(header.parameters),
        model=header.parameters.get("model"),
        for_report=bool(header.parameters.get("for_report")),
        period=header.period_key,
        stale=stale,
    )
    for batch in _batches(tables):
        graph.write(query, run=header.id, figures=figures, tables=batch)
    graph.write("runs/publish", run=header.id)


def delete_graph_runs(graph: Graph, run_ids: Iterable[str] = ()) -> None:
    """Delete some runs and all that they found, along with any run that was never finished."""
    graph.write("runs/hide", runs=list(run_ids))
    graph.run_autocommit("runs/delete_drafts")


def _batches(tables: Tables) -> Iterator[Tables]:
    """Yield the rows of some tables in at least one batch. Each batch has every table, though some are empty."""
    batch: Tables = {name: [] for name in tables}
    items = 0
    for name, rows in tables.items():
        for row in rows:
            if items >= ITEMS_AT_ONCE:
                yield batch
                batch = {name: [] for name in tables}
                items = 0
            batch[name].append(row)
            items += 1 + sum(len(value) for value in row.values() if isinstance(value, list))
    yield batch
