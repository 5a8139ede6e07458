"""Read inputs as a load would, and say how they were understood. Nothing is stored, and Neo4j is not needed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from tbi_graph.dataset.quality import describe_counts
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.store.location import WorkspacePath
from tbi_graph.store.sources import E7_PER_DEGREE
from tbi_graph.store.workspace import Workspace
from tbi_graph.traffic.counts.volumes import TYPICAL_HOUR, WEEKEND, WHOLE_DAY, WORKDAY
from tbi_graph.traffic.periods import check_zone
from tbi_loaders.files.archives import unpack
from tbi_loaders.files.columns.roles import find_roles
from tbi_loaders.files.coordinates import WHOLE_EARTH, Bounds
from tbi_loaders.files.inputs import Input, files_in
from tbi_loaders.files.tabular.tables import open_table
from tbi_loaders.gps.formats import read_fixes
from tbi_loaders.gps.layout import GPS_SYNONYMS
from tbi_loaders.gps.raw import Reading
from tbi_loaders.matched import read_matched
from tbi_loaders.notes import collecting
from tbi_loaders.options import ReadOptions
from tbi_loaders.read_task import why_no_rows

_FIRST_ROWS = 5
_MOST_ROWS = 1_000_000
_MOST_FILES = 200
_FILES_TO_CHECK = 5
_DAY_TYPES = {WORKDAY: "workdays", WEEKEND: "weekends"}
_UNTIMED = {TYPICAL_HOUR: "a busy one", WHOLE_DAY: "whole day"}


@dataclass
class Preview:
    """How some inputs would be read."""

    facts: dict[str, str]
    rows: list[dict[str, Any]]
    """The first few, as understood."""
    notes: list[str]
    failed: dict[str, str] = field(default_factory=dict)


def preview_roads(source: Path, **options: Any) -> Preview:
    """Return how a road network would be read. The options are those of `read_network`."""
    from tbi_loaders.roads.formats import read_network

    with collecting() as notes:
        network = read_network(source, **options)
    ends = set(zip(network.source_id, network.target_id, strict=True))
    one_way = sum((target, source) not in ends for source, target in ends)
    limits = network.speed_limit_kmh[~np.isnan(network.speed_limit_kmh)]
    facts = {
        "Roads": f"{len(network):,} directed edges, {network.length_m.sum() / 1000:,.1f} km, {one_way:,} one-way",
        "Limits": f"{limits.min():g} to {limits.max():g} km/h, on {len(limits):,} edges" if len(limits) else "none",
        "Extent": str(Bounds(*network.bounds)),
    }
    names = ["edge_id", "source_id", "target_id", "name", "road_class", "length_m", "speed_limit_kmh"]
    return Preview(facts, _first_rows(network.to_table().select(names)[:_FIRST_ROWS].to_pandas()), list(notes))


def preview_traffic(
    kind: str,
    paths: Sequence[Path],
    options: ReadOptions,
    tz: str | None,
    workspace: WorkspacePath,
    fixes: Path | None = None,
) -> Preview:
    """Return how the first million rows of some `fixes`, `traversals` or `speeds` would be read."""
    network, timezone = _surroundings(workspace, needs_roads=kind != "fixes")
    timezone = check_zone(tz or timezone)
    tables: list[pa.Table] = []
    dropped: Counter[str] = Counter()
    failed: dict[str, str] = {}
    files_read = 0
    is_whole = True
    with collecting() as notes, ExitStack() as stack:
        for file in _files(paths, kind, stack, failed):
            if files_read == _MOST_FILES or sum(map(len, tables)) >= _MOST_ROWS:
                is_whole = False
                break
            files_read += 1
            reading = Reading(options, network, timezone, file.name.stem)
            try:
                own, is_whole = _first_tables(kind, file, reading, fixes)
            except InputError as error:
                failed[file.label] = str(error)
            else:
                tables += own
                dropped += reading.dropped
    if not tables:
        raise InputError(
            "\n".join(f"{label}: {reason}" for label, reason in failed.items()) or "There are no rows to load."
        )

    rows = _as_understood(pa.concat_tables(tables, promote_options="permissive").to_pandas(), timezone)
    subjects = "segments" if kind == "speeds" else "vehicles"
    facts = {
        "Read": f"{files_read:,} file(s)" + ("" if is_whole else ", and then stopped; a load reads everything"),
        "Rows": f"{len(rows):,} usable, of {rows.iloc[:, 0].nunique():,} {subjects}",
        "Dropped": describe_counts(+dropped),
        "Times": f"{rows['time'].min().isoformat()} to {rows['time'].max().isoformat()} ({timezone})",
    }
    if kind == "fixes":
        facts["Extent"] = str(Bounds(rows["lon"].min(), rows["lat"].min(), rows["lon"].max(), rows["lat"].max()))
    if kind == "speeds":
        facts["Speeds"] = f"{rows['speed_kmh'].min():.0f} to {rows['speed_kmh'].max():.0f} km/h"
    return Preview(facts, _first_rows(rows), list(notes), failed)


def preview_counts(source: Path, options: ReadOptions, workspace: WorkspacePath) -> Preview:
    """Return how a file of counts would be read."""
    from tbi_loaders.counts import read_count_list

    network, timezone = _surroundings(workspace, needs_roads=True)
    with collecting() as notes:
        *_, counts, rows_read = read_count_list(source, options, network, timezone)
    rows = pd.DataFrame(
        {
            "edge_id": network.edge_id[counts.edge],
            "days": [_DAY_TYPES.get(day_type, "any") for day_type in counts.day_type.tolist()],
            "hour": [_UNTIMED.get(hour, f"{hour:02}:00") for hour in counts.hour.tolist()],
            "vehicles": counts.vehicles,
        }
    )
    return Preview(
        {"Rows": f"{rows_read:,} read, for {rows.iloc[:, 0].nunique():,} edges"}, _first_rows(rows), list(notes)
    )


def preview_stops(source: Path, crs: str | None, encoding: str | None, workspace: WorkspacePath) -> Preview:
    """Return how a list of stops would be read."""
    from tbi_loaders.stops import read_stops

    network, _ = _surroundings(workspace, needs_roads=False)
    with collecting() as notes:
        stops = read_stops(source, network, crs, encoding)
    facts = {
        "Rows": f"{stops.rows_read:,} read: {len(stops.listed):,} to set aside, {len(stops.kept):,} to keep as delay"
    }
    rows = pd.DataFrame([*stops.listed, *stops.kept])
    if len(rows):
        facts["Extent"] = str(Bounds(rows["lon"].min(), rows["lat"].min(), rows["lon"].max(), rows["lat"].max()))
    return Preview(facts, _first_rows(rows), list(notes))


def check_columns(kind: str, paths: Sequence[Path], columns: str) -> None:
    """Refuse a `--columns` for `fixes` or `speeds` that fits none of the first few tables."""
    from tbi_loaders.speeds.layout import SPEED_SYNONYMS

    synonyms = SPEED_SYNONYMS if kind == "speeds" else GPS_SYNONYMS
    complaints = []
    with collecting(aloud=False), ExitStack() as stack, suppress(InputError):  # the load reports a bad file
        for file in islice(_files(paths, kind, stack, failed={}), _FILES_TO_CHECK):
            table = stack.enter_context(open_table(file, None, synonyms))
            try:
                find_roles(table, synonyms, columns)
            except InputError as error:
                complaints.append(f"{file.label}: {error}")
            else:
                return
    if complaints:
        raise InputError(complaints[0])


def _surroundings(workspace: WorkspacePath, *, needs_roads: bool) -> tuple[Network, str]:
    """Return a workspace's roads and time zone. Before any roads are loaded, positions are checked against none."""
    store = Workspace(workspace)
    if needs_roads or store.exists():
        state = store.read()
        return state.network, state.manifest.timezone
    text = np.array([""], object)
    line = shapely.linestrings([[WHOLE_EARTH[:2], WHOLE_EARTH[2:]]])
    return Network(text, text, text, text, text, np.ones(1), np.full(1, np.nan), line), "UTC"


def _files(paths: Sequence[Path], kind: str, stack: ExitStack, failed: dict[str, str]) -> Iterator[Input]:
    """Yield the files that a load would read. One that is empty or cannot be unpacked is entered in `failed`."""
    from tbi_loaders.speeds.companions import is_companion

    for path in paths:
        for file in files_in(path):
            try:
                members = unpack(Input(str(file), file), stack)
            except InputError as error:
                failed[str(file)] = str(error)
                continue
            yield from (member for member in members if kind != "speeds" or not is_companion(member))


def _first_tables(kind: str, file: Input, reading: Reading, fixes: Path | None) -> tuple[list[pa.Table], bool]:
    """Return the first usable rows of a file, and whether they are all of them."""
    from tbi_loaders.speeds.placing import placed
    from tbi_loaders.speeds.read import read_speeds

    if kind == "traversals":
        reader = read_matched(file, reading, Input(str(fixes), fixes) if fixes else None)
    else:
        reader = (read_speeds if kind == "speeds" else read_fixes)(file, reading)
    tables = []
    is_whole = True
    with closing(reader):  # type: ignore[type-var]
        for table in filter(len, reader):
            tables.append(table)
            if sum(map(len, tables)) >= _MOST_ROWS:
                is_whole = False
                break
    if kind == "speeds" and tables:
        tables = [table for table in [placed(pa.concat_tables(tables), reading)] if len(table)]
    if not tables and +reading.dropped:
        raise InputError(why_no_rows(reading))
    return tables, is_whole


def _as_understood(stored: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """Return stored rows in the user's terms, without the columns that the input did not have."""
    rows = stored.drop(columns=["trip"], errors="ignore")
    for name in rows.columns:
        if name.endswith("_ms"):
            rows[name] = pd.to_datetime(rows[name], unit="ms", utc=True).dt.tz_convert(timezone)
        elif name.endswith("_e7"):
            rows[name] = rows[name] / E7_PER_DEGREE
        elif name == "occupied":
            rows[name] = rows[name].where(rows[name] >= 0)
    return rows.dropna(axis=1, how="all").rename(columns=lambda name: name.removesuffix("_ms").removesuffix("_e7"))


def _first_rows(rows: pd.DataFrame) -> list[dict[str, Any]]:
    def plain(value: Any) -> Any:
        if pd.isna(value):
            return None
        if isinstance(value, float):
            return round(value, 6)
        return value.isoformat() if isinstance(value, pd.Timestamp) else value

    return [{name: plain(value) for name, value in row.items()} for row in rows.head(_FIRST_ROWS).to_dict("records")]
