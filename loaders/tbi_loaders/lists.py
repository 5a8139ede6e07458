"""The small tables that users give to an analysis. They are typed by hand, so a bad row is an error and not a count."""

import re
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tbi_graph.errors import InputError
from tbi_loaders.files.columns.clocks import EARLIEST_MS, LATEST_MS
from tbi_loaders.files.columns.times import find_date_order, parse_times
from tbi_loaders.files.columns.values import numbers, texts
from tbi_loaders.files.columns.volumes import THOUSANDS_OR_FRACTION
from tbi_loaders.files.columns.zones import in_stated_zone, stated_zone
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.tables import Chunk, Synonyms, open_table, recognise_roles
from tbi_loaders.options import DateOrder

_EDGE_HEADERS = "edgeid linkid segmentid edge id"
_COST_SYNONYMS: Synonyms = {"edge_id": _EDGE_HEADERS, "cost": "cost price"}
_INCIDENT_SYNONYMS: Synonyms = {
    "incident": "incident incidentid",
    "edge_id": f"edgeids {_EDGE_HEADERS}",
    "time": "time timestamp reported start timeutc timestamputc utctime utctimestamp",
}


class _List(NamedTuple):
    """All the rows of a table."""

    chunks: list[Chunk]
    zone: str
    """The text that states the zone of its times, or an empty one."""


def read_costs(path: Path) -> dict[str, float]:
    """Return the cost of treating each edge, from a table with the columns `edge_id` and `cost`."""
    costs: dict[str, float] = {}
    with errors_labelled(str(path)):
        for chunk in _read_strictly(path, _COST_SYNONYMS).chunks:
            edge_ids = texts(chunk["edge_id"]).to_pylist()
            written_costs = texts(chunk["cost"]).to_pylist()
            for edge_id, written, cost in zip(edge_ids, written_costs, numbers(chunk["cost"]), strict=True):
                if re.fullmatch(THOUSANDS_OR_FRACTION, written):
                    raise InputError(
                        f"the cost {written!r} may be thousands or a fraction. Write it as 1500 or as 1.5."
                    )
                if np.isnan(cost):
                    raise InputError(f"the cost of {edge_id!r} is {written!r}. Write a plain number, such as 1500.")
                costs[edge_id] = float(cost)
    return costs


def read_incidents(path: Path) -> list[dict[str, Any]]:
    """Return the `time` and `edge_ids` of each incident, from a table with the columns `edge_id` and `time`.

    The edges of one incident are joined by semicolons, or lie in rows that share an `incident`.
    """
    incidents: dict[str | int, dict[str, Any]] = {}  # by name, or by number if they have none
    with errors_labelled(str(path)):
        chunks, zone = _read_strictly(path, _INCIDENT_SYNONYMS, optional=("incident",))
        for chunk in chunks:
            times = _iso_times(chunk, chunks, zone)
            names = texts(chunk["incident"]).to_pylist() if "incident" in chunk else [""] * len(times)
            edge_lists = texts(chunk["edge_id"]).to_pylist()
            for name, time, edge_list in zip(names, times, edge_lists, strict=True):
                incident = incidents.setdefault(name or len(incidents), {"time": time, "edge_ids": []})
                incident["edge_ids"] += re.split(r"\s*;\s*", edge_list)
    return list(incidents.values())


def _iso_times(chunk: Chunk, all_chunks: list[Chunk], zone: str) -> list[str]:
    """Return a chunk's times in ISO 8601. A local time gets no offset. All chunks together settle the date order."""

    def date_order() -> DateOrder:
        try:
            return find_date_order(other["time"] for other in all_chunks)
        except InputError as error:  # its advice is a flag that only the loads have
            raise InputError(
                "the order of the day, the month and the year in its dates is unclear. Write them as 2026-03-02 07:45."
            ) from error

    times = in_stated_zone(parse_times(chunk["time"], date_order), zone)
    iso_times = []
    for written, time_ms, local in zip(texts(chunk["time"]).to_pylist(), times.ms, times.local, strict=True):
        if not EARLIEST_MS <= time_ms < LATEST_MS:
            raise InputError(f"{written!r} is not a date and time, such as 2026-03-02 07:45.")
        moment = datetime.fromtimestamp(time_ms / 1000, UTC)
        if local:
            moment = moment.replace(tzinfo=None)
        iso_times.append(moment.isoformat())
    return iso_times


def _read_strictly(path: Path, synonyms: Synonyms, optional: tuple[str, ...] = ()) -> _List:
    """Return all rows of a table. Refuse it if it has none, has a malformed one, or lacks a role that it needs."""
    if not path.is_file():
        raise InputError("there is no such file.")
    dropped: Counter[str] = Counter()
    with open_table(Input(str(path), path), None, synonyms) as table:
        roles = recognise_roles(table.header or [], synonyms)
        needed = [role for role in synonyms if role not in optional]
        if not all(role in roles for role in needed):
            raise InputError(f"it needs a header with the columns {', '.join(needed)}.")
        chunks = list(table.chunks(roles, dropped))
        zone = stated_zone(table, roles) if "time" in roles else ""
    if dropped:
        raise InputError(f"{dropped.total()} of its rows have the wrong number of cells.")
    if not chunks:
        raise InputError("it has no rows.")
    return _List(chunks, zone)
