"""The small tables that users give to an analysis."""

import re
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from tbi_graph.errors import InputError
from tbi_loaders.files.clocks import EARLIEST_MS, LATEST_MS
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tables import Synonyms, Table, open_table, recognise_roles
from tbi_loaders.files.times import find_date_order, parse_times
from tbi_loaders.files.values import numbers, texts

_EDGE = "edgeid linkid segmentid edge id"
_COSTS: Synonyms = {"edge_id": _EDGE, "cost": "cost price"}
_INCIDENTS: Synonyms = {
    "incident": "incident incidentid",
    "edge_id": f"edgeids {_EDGE}",
    "time": "time timestamp reported start",
}


def read_costs(path: Path) -> dict[str, float]:
    """The cost of treating each edge, from columns `edge_id` and `cost`."""
    costs: dict[str, float] = {}
    with errors_labelled(str(path)), open_table(_existing(path), None, _COSTS) as table:
        for chunk in _strict_chunks(table, _roles(table, _COSTS)):
            edge_ids, written = (texts(chunk[role]).to_pylist() for role in _COSTS)
            for edge_id, text, cost in zip(edge_ids, written, numbers(chunk["cost"]), strict=True):
                if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
                    raise InputError(f"the cost {text!r} may be thousands or a fraction. Write it as 1500 or as 1.5.")
                if np.isnan(cost):
                    raise InputError(f"the cost of {edge_id!r} is {text!r}. Write a plain number, such as 1500.")
                costs[edge_id] = float(cost)
    return costs


def read_incidents(path: Path) -> list[dict[str, Any]]:
    """An incident log: `edge_id` and `time`. Edges are joined by semicolons, or by rows that share an `incident`."""
    incidents: dict[object, dict[str, Any]] = {}
    with errors_labelled(str(path)), open_table(_existing(path), None, _INCIDENTS) as table:
        chunks = _strict_chunks(table, _roles(table, _INCIDENTS, optional=("incident",)))
        for chunk in chunks:
            times = parse_times(chunk["time"], lambda: find_date_order(chunk["time"] for chunk in chunks))
            names = texts(chunk["incident"]).to_pylist() if "incident" in chunk else [""] * len(times.ms)
            for name, edges, written, ms, local in zip(
                names, texts(chunk["edge_id"]).to_pylist(), texts(chunk["time"]), *times, strict=True
            ):
                if not EARLIEST_MS <= ms < LATEST_MS:
                    raise InputError(f"{written.as_py()!r} is not a date and time, such as 2026-03-02 07:45.")
                time = datetime.fromtimestamp(ms / 1000, UTC).replace(tzinfo=None if local else UTC).isoformat()
                entry = incidents.setdefault(name or len(incidents), {"time": time, "edge_ids": []})
                entry["edge_ids"] += re.split(r"\s*;\s*", edges)
    return list(incidents.values())


def _strict_chunks(table: Table, roles: dict[str, int]) -> list[dict[str, Any]]:
    """These tables are typed by hand, so a bad row is an error and not a count."""
    dropped: Counter[str] = Counter()
    chunks = list(table.chunks(roles, dropped))
    if dropped or not chunks:
        raise InputError(
            f"{dropped.total()} of its rows have the wrong number of cells." if dropped else "it has no rows."
        )
    return chunks


def _existing(path: Path) -> Input:
    if not path.is_file():
        raise InputError("there is no such file.")
    return Input(str(path), path)


def _roles(table: Table, synonyms: Synonyms, optional: tuple[str, ...] = ()) -> dict[str, int]:
    roles = recognise_roles(table.header or [], synonyms)
    needed = [role for role in synonyms if role not in optional]
    if not set(needed) <= roles.keys():
        raise InputError(f"it needs a header with the columns {', '.join(needed)}.")
    return roles
