"""Read traffic counts into the stored form: by the hour, for a typical hour, or as AADT."""

import logging
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from tbi_graph.arrays import Floats
from tbi_graph.dataset.quality import describe_counts
from tbi_graph.dataset.recount import work_out_counts
from tbi_graph.errors import InputError
from tbi_graph.network.finder import UNKNOWN, SegmentFinder
from tbi_graph.network.model import REVERSE_SUFFIX, Network
from tbi_graph.store.counts import SOURCE_SCHEMA
from tbi_graph.traffic.counts.counting import BY_THE_DAY, BY_THE_HOUR, DATED, IN_INTERVAL, NO_TIME, TIME_OF_DAY
from tbi_graph.traffic.counts.volumes import TYPICAL_HOUR, WHOLE_DAY, Counts
from tbi_graph.traffic.feeds.faults import sound_rows
from tbi_loaders.advice import advise_on_counts
from tbi_loaders.files.columns.roles import find_roles
from tbi_loaders.files.columns.values import numbers
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.tabular.tables import (
    Chunk,
    Roles,
    Synonyms,
    Table,
    chunk_length,
    describe_header,
    frame_table,
    open_table,
    simplify,
)
from tbi_loaders.notes import note
from tbi_loaders.options import ReadOptions
from tbi_loaders.roads.feeds.segments import TWO_WAY_FACILITIES
from tbi_loaders.sources import FilePath, is_path
from tbi_loaders.speeds.layout import HOURLY_HEADERS, SEGMENT_HEADERS, is_header
from tbi_loaders.speeds.survey import SHARED_SYNONYMS, Survey
from tbi_loaders.speeds.timing import has_only_dates, settle_time_roles
from tbi_loaders.speeds.volume_units import volume_unit
from tbi_loaders.speeds.wide import has_times_of_day, in_long_form

COUNT_SYNONYMS: Synonyms = {
    "edge": SEGMENT_HEADERS,
    "hourly": HOURLY_HEADERS,
    "count": "allmotorvehicles totalvolume totalcount count volume vehicles flow aggflow totalflow traffic total",
    "aadt": "aadtunidir aadt adt aadf dailyvolume vehiclesperday",
    "facility": "faciltype",
    **SHARED_SYNONYMS,
}
_VOLUME_ROLES = ("hourly", "count", "aadt")


class CountList(NamedTuple):
    """What a file of counts holds."""

    rows: pa.Table
    """In the stored form."""
    volume_heading: str
    """As for a `Source`."""
    counts: Counts
    """What those rows alone come to, on today's roads."""
    rows_read: int


def read_count_list(
    source: FilePath | pd.DataFrame, options: ReadOptions, network: Network, timezone: str
) -> CountList:
    """Return the counts in a file or a DataFrame."""
    finder = SegmentFinder(network)
    heads_table = partial(is_header, COUNT_SYNONYMS, options.columns, finder)
    if not is_path(source):
        with errors_labelled("The DataFrame"):
            return _read_table(*_layout(frame_table(source), options, finder), options, network, timezone)
    with errors_labelled(str(source)):
        if not Path(source).is_file():
            raise InputError("there is no such file.")
        with open_table(Input(str(source), Path(source)), options.encoding, COUNT_SYNONYMS, heads_table) as table:
            return _read_table(*_layout(table, options, finder), options, network, timezone)


def _layout(table: Table, options: ReadOptions, finder: SegmentFinder) -> tuple[Table, Roles]:
    """Return a table with a row for each count, and its roles. The edge has the role `segment`, as in a feed."""
    found = settle_time_roles(table, find_roles(table, COUNT_SYNONYMS, options.columns))
    roles = {"segment" if role == "edge" else role: column for role, column in found.items()}
    if has_times_of_day(table) or roles.keys().isdisjoint(_VOLUME_ROLES):
        table, roles = in_long_form(table, roles, finder, "count") or (table, roles)
    if "segment" not in roles or roles.keys().isdisjoint(_VOLUME_ROLES):
        raise InputError(
            f"counts need an edge's id and a number of vehicles, and its columns are: {describe_header(table.header)}. "
            "Name them, such as --columns edge=link,count=NAME, or hourly=NAME for a rate, or aadt=NAME."
        )
    if "hourly" in roles:
        roles.pop("count", None)
    if "hourly" not in roles and "count" not in roles:
        roles.pop("time", None)
    elif "time" not in roles and "date" in roles and not has_only_dates(table, roles["date"]):
        roles["time"] = roles.pop("date")
    return table, roles


def _read_table(table: Table, roles: Roles, options: ReadOptions, network: Network, timezone: str) -> CountList:
    dropped: Counter[str] = Counter()
    survey = Survey(table, roles, options, network, dropped, may_lack_date=True)
    if not survey.sample:
        raise InputError("it has no rows.")
    unit = volume_unit(survey.heading("hourly") or survey.heading("count"), is_hourly="hourly" in roles)
    parts, unknown = zip(*(_usable_rows(survey, chunk, unit.to_vph, dropped) for chunk in survey.chunks()), strict=True)
    rows = pa.concat_tables(parts).combine_chunks()
    rows_read = len(rows) + dropped.total()

    volume_heading = unit.open_heading if "count" in roles else ""
    counted = work_out_counts([rows], [volume_heading], network, timezone)
    dropped += counted.fates + Counter(unknown_edge=sum(unknown))
    if not len(counted.counts.edge):
        advice = " If they are for whole days, pass --columns aadt=NAME." if dropped["impossible_count"] else ""
        if survey.first_unknown:
            advice += f" It has {survey.first_unknown!r}, and the network {network.edge_id[0]!r}."
        raise InputError(f"none of its rows can be used ({describe_counts(dropped)}).{advice}")
    if dropped:
        level = logging.INFO if dropped.keys() <= {"in_total", "not_motor_traffic"} else logging.WARNING
        note(f"Left out {dropped.total():,} of {rows_read:,} rows: {describe_counts(dropped)}.", level)
    advise_on_counts(counted)
    _note_untimed(counted.counts, rows, network)
    return CountList(rows, volume_heading, counted.counts, rows_read)


def _usable_rows(survey: Survey, chunk: Chunk, to_vph: int, dropped: Counter[str]) -> tuple[pa.Table, int]:
    """Return a chunk's rows that have no fault, in the stored form, and how many of those are of no known edge."""
    columns, edge, faults = survey.place(chunk)
    size = chunk_length(chunk)
    role = "hourly" if "hourly" in chunk else "count"
    vehicles, is_coded = survey.values(chunk, role) if role in chunk else (np.full(size, np.nan), np.zeros(size, bool))
    is_rate = to_vph > 0
    vehicles = vehicles * (to_vph or 1)
    when = np.full(size, NO_TIME)
    over = np.full(size, BY_THE_HOUR if is_rate else IN_INTERVAL)
    if survey.times:
        when[:] = DATED if survey.times.is_dated else TIME_OF_DAY
    elif "date" in chunk and not is_rate:
        columns["time_ms"] = survey.dates_ms(chunk)
        when[:] = DATED
        over[:] = BY_THE_DAY
    if "aadt" in chunk:
        is_daily = np.isnan(vehicles)
        vehicles = np.where(is_daily, _one_way_aadt(survey, chunk), vehicles)
        when[is_daily] = NO_TIME
        over[is_daily] = BY_THE_DAY
        faults = {reason: faulty & ~(is_daily & ("time" in reason)) for reason, faulty in faults.items()}

    no_count = ~(vehicles >= 0)
    usable = sound_rows(size, faults | {"device_code": is_coded & no_count, "no_count": no_count}, dropped)
    nothing = np.zeros(size, np.int8)
    whole = pa.DictionaryArray.from_arrays(nothing, [""])
    unsaid: dict[str, Any] = {"is_end": nothing, "duration_s": nothing, "lane": whole, "vehicle_class": whole}
    columns = unsaid | columns | {"when": when, "over": over, "vehicles": vehicles}
    columns["time_ms"] = np.where(when == NO_TIME, 0, columns.get("time_ms", 0))
    columns["is_local"] = np.where(when == DATED, columns.get("is_local", 1), 1)
    rows = pa.table(columns).select(SOURCE_SCHEMA.names).cast(SOURCE_SCHEMA).filter(usable)
    return rows, int(np.count_nonzero(usable & (edge == UNKNOWN)))


def _one_way_aadt(survey: Survey, chunk: Chunk) -> Floats:
    """Return each row's AADT. On a TMC list, that of a two-way facility is for both directions, and so is halved."""
    aadt, _ = survey.values(chunk, "aadt")
    if "facility" not in chunk or simplify(survey.heading("aadt")) == "aadtunidir":
        return aadt
    note("The AADT of a two-way facility (faciltype 2 or 6) is halved for each of its directions.")
    return np.where(np.isin(numbers(chunk["facility"]), TWO_WAY_FACILITIES), aadt / 2, aadt)


def _note_untimed(counts: Counts, rows: pa.Table, network: Network) -> None:
    if (counts.hour == TYPICAL_HOUR).any():
        note(
            "Counts with no time are taken as vehicles in a typical busy hour. For whole days, use --columns aadt=NAME."
        )
    named = set(rows["edge_id"].combine_chunks().dictionary_decode().unique().to_pylist())
    daily_ids = network.edge_id[counts.edge[counts.hour == WHOLE_DAY]]
    if halved := sum(edge_id.endswith(REVERSE_SUFFIX) and edge_id not in named for edge_id in daily_ids):
        note(f"The AADT of {halved:,} two-way road(s) is halved between their directions.")
