"""Read a table of segment speeds or travel times into the stored form. Each dropped row is counted."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools, Floats, Ints
from tbi_graph.errors import InputError
from tbi_loaders.files import clocks
from tbi_loaders.files.ahead import read_ahead
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tables import Chunk, Table, chunk_length, names_two_roles, open_table
from tbi_loaders.files.values import coded_texts, comes_in_runs, numbers
from tbi_loaders.files.volumes import VolumeReader
from tbi_loaders.gps.raw import Reading
from tbi_loaders.notes import note
from tbi_loaders.speeds import units
from tbi_loaders.speeds.evidence import best_datasource, faults_of
from tbi_loaders.speeds.layout import SPEED_SYNONYMS, Layout, check_long_layout, find_layout
from tbi_loaders.speeds.segments import OSM_ROLES, UNKNOWN, SegmentFinder
from tbi_loaders.speeds.timing import TIME_ROLES, TimeReader
from tbi_loaders.speeds.wide import wide_chunks

_CHUNKS_AHEAD = 3
_PER_HOUR = r"vph|per.?h|/ ?h|hourly"


def read_speeds(source: Input | Table, reading: Reading) -> Iterator[pa.Table]:
    """Yield the usable rows of a file or a DataFrame, in the stored form. The rest are counted in `reading`."""
    finder = SegmentFinder(reading.network)
    if isinstance(source, Table):
        yield from _read_table(source, finder, reading)
        return
    with open_table(source, reading.options.encoding, SPEED_SYNONYMS, partial(_is_header, finder)) as table:
        yield from _read_table(table, finder, reading)


def _is_header(finder: SegmentFinder, cells: list[str]) -> bool:
    """Say whether a line names two roles, or heads a wide table: a cell that is no value, and then ids or times."""
    if names_two_roles(SPEED_SYNONYMS, cells):
        return True
    first, *others = (cell.strip() for cell in cells)
    if re.search(r"\d\d", first) or finder.by_id(first) != UNKNOWN:
        return False
    times = sum(bool(re.search(r"\d:\d\d", cell)) for cell in others)
    return times == len(others) > 1 or (not times and any(finder.by_id(cell) != UNKNOWN for cell in others))


def _read_table(table: Table, finder: SegmentFinder, reading: Reading) -> Iterator[pa.Table]:
    layout = find_layout(table, reading.options.columns)
    chunks = wide_chunks(table, layout.roles, finder, reading.dropped)
    if chunks is None:
        layout = layout._replace(roles=_one_measure(layout, reading.options.unit))
        chunks = _long_chunks(table, layout, finder, reading)
    else:
        layout = Layout({role: column for role, column in layout.roles.items() if role in TIME_ROLES})
    screen = _Screen(table, layout, finder, reading)
    with closing(read_ahead(chunks, _CHUNKS_AHEAD)) as parsed:
        yield from map(screen.usable_rows, parsed)
    reading.unknown_example = finder.first_unknown


def _one_measure(layout: Layout, unit: str | None) -> dict[str, int]:
    """Return the roles with either a speed or a travel time: the speed, unless the given unit is one of time."""
    unwanted = "speed" if unit in units.SECONDS_PER_UNIT else "travel_time"
    has_both = {"speed", "travel_time"} <= layout.roles.keys()
    return {role: column for role, column in layout.roles.items() if not (has_both and role == unwanted)}


def _long_chunks(table: Table, layout: Layout, finder: SegmentFinder, reading: Reading) -> Iterator[Chunk]:
    """Return the chunks of a table with a row for each reading. One station's table may be named for it."""
    roles = layout.roles
    names_segments = "segment" in roles or all(role in roles for role in OSM_ROLES)
    only_segment = None if names_segments else finder.in_name(reading.default_vehicle)
    if not names_segments and only_segment is None and layout.vendor == "PeMS":
        raise InputError("it does not say which station it is of. Put the station's id in the file's name.")
    check_long_layout(table, roles, has_segment=names_segments or only_segment is not None)
    chunks = table.chunks(roles, reading.dropped)
    if only_segment is None:
        return chunks
    return (chunk | {"segment": pa.repeat(only_segment, chunk_length(chunk))} for chunk in chunks)


class _Screen:
    """Turns the chunks of one table into stored rows."""

    def __init__(self, table: Table, layout: Layout, finder: SegmentFinder, reading: Reading) -> None:
        options = reading.options
        roles = layout.roles
        headings = {role: table.header[column] if table.header else "" for role, column in roles.items()}
        origin = (layout.vendor, reading.network.timezone is not None)  # only the US feeds' networks have a zone
        measure = "travel_time" if "travel_time" in roles else "speed"
        if measure == "travel_time" and options.unit in units.KMH_PER_UNIT:
            raise InputError(f"it holds travel times, so --unit is s or min, not {options.unit}.")

        self._finder = finder
        self._reading = reading
        self._edge_ids = pa.array(reading.network.edge_id, pa.string())
        self._unit = units.find_unit(measure, headings.get(measure, ""), options.unit, *origin)
        self._unit_is_checked = False
        self._reference_unit = units.find_unit("speed", headings.get("reference", ""), None, *origin)
        if measure == "speed" and self._unit.name in units.KMH_PER_UNIT:
            self._reference_unit = self._unit
        self._is_hourly = bool(re.search(_PER_HOUR, headings.get("volume", "").lower()))
        self._read_volumes: Callable[[pa.Array], Floats] = numbers
        if "volume" in roles:
            self._read_volumes = VolumeReader(table, roles["volume"], may_be_daily=False).read
        self._times = TimeReader(table, roles, options.date_order, layout.vendor)
        self._datasource = None
        if "datasource" in roles:
            chunks = table.chunks({"datasource": roles["datasource"]})
            self._datasource = best_datasource(chunk["datasource"] for chunk in chunks)

    def usable_rows(self, chunk: Chunk) -> pa.Table:
        """Return the rows that have no fault. Each of the others is counted under its first."""
        edge = self._finder.edges(chunk)
        time_ms, time_faults = self._instants(chunk)
        speed_kmh = self._speed_kmh(chunk, edge)
        volume = self._optional(chunk, "volume", self._read_volumes)
        has_speeds = "speed" in chunk or "travel_time" in chunk
        faults = {
            **time_faults,
            **faults_of(chunk, self._datasource),
            "unknown_segment": edge == UNKNOWN,
            "no_speed": np.isnan(speed_kmh if has_speeds else volume),
            "zero_speed": speed_kmh <= 0,  # which is how many feeds mark a gap
        }
        usable = np.ones(len(edge), np.bool_)
        self._drop(usable, faults)
        if has_speeds and not self._unit_is_checked and usable.any():
            units.check_unit(self._unit, speed_kmh[usable], self._reading.network.speed_limit_kmh[edge[usable]])
            self._unit_is_checked = True
        self._drop(usable, {"impossible_speed": speed_kmh > units.FASTEST_KMH})

        rows = slice(None) if usable.all() else usable
        reference_kmh = self._optional(chunk, "reference") * np.float32(units.KMH_PER_UNIT[self._reference_unit.name])
        columns = {
            "edge_id": pa.DictionaryArray.from_arrays(edge[rows], self._edge_ids, safe=False),
            "time_ms": time_ms[rows],
            "speed_kmh": speed_kmh[rows].astype(np.float32),
            "reference_kmh": np.where(reference_kmh <= units.FASTEST_KMH, reference_kmh, np.nan)[rows],
            "volume": volume[rows],
            "is_hourly": np.full(np.count_nonzero(usable), self._is_hourly, np.int8),
        }
        return pa.table(columns)

    def _drop(self, usable: Bools, faults: dict[str, Bools]) -> None:
        for reason, faulty in faults.items():
            if faulty.any():
                self._reading.dropped[reason] += int(np.count_nonzero(usable & faulty))
                usable &= ~faulty

    def _instants(self, chunk: Chunk) -> tuple[Ints, dict[str, Bools]]:
        """Return each row's instant, and the rows that have none by the reason. A repeated hour is its first pass."""
        reading = self._reading
        times, codes = self._times.read(chunk)
        reading.first_time = self._times.first_time
        in_range = (times.ms >= clocks.EARLIEST_MS) & (times.ms < clocks.LATEST_MS)
        instant_ms = np.where(in_range, times.ms, np.nan)
        needs_zone = times.local & in_range
        if needs_zone.any():
            reading.used_zone = True
            if reading.timezone == "UTC" and reading.network.timezone is not None:
                note("The dataset has no time zone, so local times are labelled UTC. Pass --tz.", logging.WARNING)
            is_local = slice(None) if needs_zone.all() else needs_zone
            instant_ms[is_local], _ = clocks.possible_instants(instant_ms[is_local], reading.timezone)
        faults = {"no_time": np.isnan(times.ms), "time_out_of_range": ~in_range, "clock_change": np.isnan(instant_ms)}
        by_row = {reason: faulty[codes] for reason, faulty in faults.items() if faulty.any()}
        return np.fmax(instant_ms, 0).astype(np.int64)[codes], by_row

    def _speed_kmh(self, chunk: Chunk, edge: Ints) -> Floats:
        measured = chunk.get("speed", chunk.get("travel_time"))
        if measured is None:
            return np.full(len(edge), np.nan)
        with np.errstate(over="ignore", divide="ignore"):
            if self._unit.name in units.KMH_PER_UNIT:
                return numbers(measured) * units.KMH_PER_UNIT[self._unit.name]
            seconds = numbers(measured) * units.SECONDS_PER_UNIT[self._unit.name]
            return np.where(seconds == 0, 0, 3.6 * self._reading.network.length_m[edge] / seconds)

    def _optional(self, chunk: Chunk, role: str, read: Callable[[pa.Array], Floats] = numbers) -> Floats:
        """Return a column of numbers that the chunk may lack, with NaN for any that is negative or absurd."""
        if role not in chunk:
            return np.full(chunk_length(chunk), np.nan, np.float32)
        is_in_runs = pa.types.is_string(chunk[role].type) and comes_in_runs(chunk[role])
        different, codes = coded_texts(chunk[role]) if is_in_runs else (chunk[role], slice(None))
        values = read(different)
        return np.where((values >= 0) & (values < 1e6), values, np.nan).astype(np.float32)[codes]
