"""Read a table of segment speeds or travel times into the stored form. Each dropped row is counted.

A row is stored as the file said it. Its edge, its day, its interval and a travel time's speed are worked out later.
"""

import logging
from collections.abc import Iterator
from contextlib import closing
from functools import partial

import numpy as np
import pyarrow as pa

from tbi_graph.arrays import Bools, Floats
from tbi_graph.errors import InputError
from tbi_graph.network.finder import UNKNOWN, SegmentFinder
from tbi_graph.store.sources import DAY_MS
from tbi_graph.traffic.feeds.faults import sound_rows
from tbi_graph.traffic.feeds.readings import FASTEST_KMH
from tbi_loaders.files.ahead import read_ahead
from tbi_loaders.files.countries import signs_in_mph
from tbi_loaders.files.inputs import Input
from tbi_loaders.files.tabular.tables import Chunk, Table, chunk_length, open_table
from tbi_loaders.gps.raw import Reading
from tbi_loaders.notes import note
from tbi_loaders.read_task import why_no_rows
from tbi_loaders.speeds import units
from tbi_loaders.speeds.evidence import datasource_ranks, warn_of_trucks_alone
from tbi_loaders.speeds.layout import SPEED_SYNONYMS, Layout, find_layout, is_header
from tbi_loaders.speeds.survey import Survey
from tbi_loaders.speeds.volume_units import volume_unit

_CHUNKS_AHEAD = 3
_LARGEST_VALUE = 1e6


def read_speeds(source: Input | Table, reading: Reading) -> Iterator[pa.Table]:
    """Yield the usable rows of a file or a DataFrame, in the stored form. The rest are counted in `reading`."""
    finder = SegmentFinder(reading.network)
    options = reading.options
    if isinstance(source, Table):
        yield from _read_table(find_layout(source, options, finder, reading.default_vehicle), reading)
        return
    heads_table = partial(is_header, SPEED_SYNONYMS, options.columns, finder)
    with open_table(source, options.encoding, SPEED_SYNONYMS, heads_table) as table:
        yield from _read_table(find_layout(table, options, finder, reading.default_vehicle), reading)


def _read_table(layout: Layout, reading: Reading) -> Iterator[pa.Table]:
    survey = Survey(layout.table, layout.roles, reading.options, reading.network, reading.dropped, vendor=layout.vendor)
    if not survey.sample:
        return
    screen = _Screen(survey, layout.vendor, reading)
    with closing(read_ahead(survey.chunks(), _CHUNKS_AHEAD)) as parsed:
        yield from map(screen.usable_rows, parsed)
    screen.check_whole()


class _Screen:
    """Turns the chunks of one table into stored rows."""

    def __init__(self, survey: Survey, vendor: str, reading: Reading) -> None:
        self._survey = survey
        self._reading = reading
        self._measure = next((role for role in ("speed", "travel_time") if role in survey.roles), "")
        self._volume_role = next((role for role in ("hourly", "volume") if role in survey.roles), "")
        heading = survey.heading(self._volume_role)
        self._volume_unit = volume_unit(heading, is_hourly=self._volume_role == "hourly", is_count=vendor == "PeMS")
        if self._volume_role and self._volume_unit.open_heading:
            reading.volume_heading = self._volume_unit.open_heading
            note(
                f"{heading or 'The volume'!r} is taken to count each row's interval, if that is credible. "
                "For rates by the hour, pass --columns hourly=NAME."
            )
        if "datasource" in survey.sample:
            warn_of_trucks_alone(survey.sample["datasource"])

        in_mph_country = signs_in_mph(reading.network)
        self._unit = self._checked_unit(vendor, in_mph_country)
        self._reference_unit = units.find_unit("speed", survey.heading("reference"), None, vendor, in_mph_country)
        if self._measure == "speed" and self._reference_unit.said_by != "its header":
            self._reference_unit = self._unit
        self._known_rows = 0
        self._unknown_rows = 0
        self._days: set[int] | None = set()
        """The dates of the rows, so long as all are stamped at midnight."""

    def usable_rows(self, chunk: Chunk) -> pa.Table:
        """Return the rows that have no fault. Each of the others is counted under its first."""
        columns, edge, faults = self._survey.place(chunk)
        size = chunk_length(chunk)
        volume = self._optional(chunk, self._volume_role)
        measured, measure_faults = self._measured(chunk)
        if not self._measure or "lane" in columns or "vehicle_class" in columns:
            lacks_speed = np.logical_or.reduce(list(measure_faults.values()))
            measured[lacks_speed] = np.nan  # its volume still counts towards the road's
            measure_faults = {reason: faulty & np.isnan(volume) for reason, faulty in measure_faults.items()}
        usable = sound_rows(size, faults | measure_faults, self._reading.dropped)

        columns["travel_time_s" if self._measure == "travel_time" else "speed_kmh"] = measured
        if "reference" in chunk:
            kmh = self._optional(chunk, "reference") * np.float32(units.KMH_PER_UNIT[self._reference_unit.name])
            columns["reference_kmh"] = np.where(kmh <= FASTEST_KMH, kmh, np.nan)
        if self._volume_role:
            to_vph = self._volume_unit.to_vph
            columns |= {"volume": volume * (to_vph or 1), "is_hourly": np.full(size, to_vph > 0, np.int8)}
        if "datasource" in chunk:
            columns["datasource"] = datasource_ranks(chunk["datasource"])
        table = pa.table(columns)
        if not usable.all():
            table, edge = table.filter(usable), edge[usable]
        self._keep_account(table, edge == UNKNOWN)
        return table

    def check_whole(self) -> None:
        """Refuse a table that has proved to be of other roads, or to have no times of day."""
        reading = self._reading
        reading.unknown_example = self._survey.first_unknown
        reading.first_time = self._survey.times.first_time if self._survey.times else ""
        if self._unknown_rows and not self._known_rows:
            reading.dropped["unknown_segment"] += self._unknown_rows
            raise InputError(why_no_rows(reading))
        states_zones = reading.network.timezone is not None and any(reading.network.timezone)
        if True in reading.is_local and reading.timezone == "UTC" and states_zones:
            note("The dataset has no time zone, so local times are labelled UTC. Pass --tz.", logging.WARNING)
        if self._days and len(self._days) > 1:
            raise InputError(
                "all its times are at midnight, and queues need the time of day. If a column has that, name both: "
                "--columns date=NAME,time=NAME."
            )

    def _keep_account(self, table: pa.Table, is_unknown: Bools) -> None:
        unknown = int(np.count_nonzero(is_unknown))
        self._unknown_rows += unknown
        self._known_rows += len(table) - unknown
        if len(table):
            self._reading.is_local |= set(table["is_local"].unique().to_pylist())
        if self._days is not None:
            day, into_ms = np.divmod(table["time_ms"].to_numpy(), DAY_MS)
            self._days = None if into_ms.any() else self._days | set(np.unique(day).tolist())

    def _checked_unit(self, vendor: str, in_mph_country: bool) -> units.Unit:
        """Return the unit of the speeds or travel times, once the sound rows of the sample have borne it out."""
        survey = self._survey
        sample = survey.sample
        given = self._reading.options.unit
        if self._measure == "travel_time" and given in units.KMH_PER_UNIT:
            raise InputError(f"it holds travel times, so --unit is s or min, not {given}.")
        in_column = " ".join(map(str, sample["unit"].unique()[:2].to_pylist())) if "unit" in sample else ""
        heading = f"{survey.heading(self._measure)} {in_column}".strip()
        unit = units.find_unit(self._measure or "speed", heading, given, vendor, in_mph_country)
        if not self._measure:
            return unit

        _, edge, faults = survey.place(sample)
        values, _ = survey.values(sample, self._measure)
        is_unsound = [edge == UNKNOWN, ~(values > 0), self._optional(sample, self._volume_role) == 0, *faults.values()]
        sound = ~np.logical_or.reduce(is_unsound)
        if not sound.any():
            return unit
        network = self._reading.network
        values, edge = values[sound], edge[sound]
        unit = units.fit_to_limits(unit, values, network.speed_limit_kmh[edge])
        with np.errstate(over="ignore"):
            if unit.name in units.KMH_PER_UNIT:
                speed_kmh = values * units.KMH_PER_UNIT[unit.name]
            else:
                speed_kmh = 3.6 * network.length_m[edge] / (values * units.SECONDS_PER_UNIT[unit.name])
        units.check_unit(unit, speed_kmh.clip(max=_LARGEST_VALUE), network.speed_limit_kmh[edge])
        return unit

    def _measured(self, chunk: Chunk) -> tuple[Floats, dict[str, Bools]]:
        """Return each row's speed in km/h or its travel time in seconds, and the rows that have none by the reason."""
        if not self._measure:
            size = chunk_length(chunk)
            return np.full(size, np.nan, np.float32), {"no_speed": np.ones(size, np.bool_)}
        values, is_coded = self._survey.values(chunk, self._measure)
        with np.errstate(over="ignore"):
            values = (values * (units.KMH_PER_UNIT | units.SECONDS_PER_UNIT)[self._unit.name]).astype(np.float32)
        return values, {
            "device_code": is_coded,
            "no_speed": np.isnan(values),
            "zero_speed": values <= 0,  # which is how many feeds mark a gap
            "impossible_speed": values > (FASTEST_KMH if self._measure == "speed" else _LARGEST_VALUE),
        }

    def _optional(self, chunk: Chunk, role: str) -> Floats:
        """Return a column of numbers that the chunk may lack, with NaN for any that is negative or absurd."""
        if role not in chunk:
            return np.full(chunk_length(chunk), np.nan, np.float32)
        values, _ = self._survey.values(chunk, role)
        return np.where((values >= 0) & (values < _LARGEST_VALUE), values, np.nan).astype(np.float32)
