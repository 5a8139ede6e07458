"""Read traffic counts: by the hour, for a typical hour, or as AADT."""

import logging
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tbi_graph.arrays import Floats
from tbi_graph.dataset.quality import describe_counts
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_graph.traffic.volumes import ANY_DAY, TYPICAL_HOUR, WEEKEND, WHOLE_DAY, WORKDAY, Counts
from tbi_loaders.files.clocks import EARLIEST_MS, LATEST_MS
from tbi_loaders.files.inputs import Input, errors_labelled
from tbi_loaders.files.roles import find_roles, note_roles
from tbi_loaders.files.tables import Chunk, Roles, Synonyms, Table, describe_header, frame_table, open_table
from tbi_loaders.files.values import numbers, texts
from tbi_loaders.files.volumes import MOST_VPH, VolumeReader
from tbi_loaders.notes import note
from tbi_loaders.options import ReadOptions
from tbi_loaders.roads.build import REVERSE_SUFFIX
from tbi_loaders.sources import FilePath, is_path
from tbi_loaders.speeds.layout import LANE_HEADERS, SEGMENT_HEADERS
from tbi_loaders.speeds.segments import UNKNOWN, SegmentFinder
from tbi_loaders.speeds.timing import MINUTE_HEADERS, TimeReader, with_minutes, without_needless_minute

COUNT_SYNONYMS: Synonyms = {
    "edge": SEGMENT_HEADERS,
    "hourly": "vehiclesperhour vehperhour vph vehh hourlyvolume hourlycount volumevph flowvph",
    "count": "count volume vehicles flow aggflow totalflow traffic total",
    "aadt": "aadtunidir aadt adt aadf dailyvolume vehiclesperday",
    "time": "timestamp datetime starttime 5minutes time hour hourofday start",
    "date": "date day countdate",
    "minute": MINUTE_HEADERS,
    "part": " ".join([*sorted(LANE_HEADERS), "vehicleclass vehicletype"]),
    "observed": "observed pctobserved percentobserved",
}
_VOLUME_ROLES = ("hourly", "count", "aadt")
_HOUR_OF_DAY = r"^(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::00)?|\.0)?$"
_SATURDAY = 5
_DAY_MIN = 1440


class CountList(NamedTuple):
    """What a file of counts holds."""

    counts: Counts
    rows_read: int


def read_count_list(
    source: FilePath | pd.DataFrame, options: ReadOptions, network: Network, timezone: str
) -> CountList:
    """Return the counts in a file or a DataFrame, with those of one edge, hour and type of day averaged."""
    if not is_path(source):
        with errors_labelled("The DataFrame"):
            return _read_table(frame_table(source), options, network, timezone)
    with errors_labelled(str(source)):
        if not Path(source).is_file():
            raise InputError("there is no such file.")
        with open_table(Input(str(source), Path(source)), options.encoding, COUNT_SYNONYMS) as table:
            return _read_table(table, options, network, timezone)


def _read_table(table: Table, options: ReadOptions, network: Network, timezone: str) -> CountList:
    roles = _roles(table, options.columns)
    finder = SegmentFinder(network)
    times = TimeReader(table, roles, options.date_order)
    volumes = {
        role: VolumeReader(table, column, may_be_daily=role != "hourly")
        for role, column in roles.items()
        if role in _VOLUME_ROLES
    }
    dropped: Counter[str] = Counter()
    parts = [_rows(chunk, finder, times, volumes, timezone) for chunk in table.chunks(roles, dropped)]
    if not parts:
        raise InputError("it has no rows.")
    rows = pd.concat(parts, ignore_index=True)
    rows_read = len(rows) + dropped.total()
    if "count" in roles and "time" in roles:
        rows = _as_rates(rows)

    most = np.where(rows["hour"] == WHOLE_DAY, 24 * MOST_VPH, MOST_VPH)
    faults = {
        "unknown_edge": rows["edge"] == UNKNOWN,
        "no_time": rows["hour"].isna(),
        "imputed": rows["is_imputed"],
        "no_count": ~(rows["vehicles"] >= 0),
        "impossible_count": rows["vehicles"] > most,
    }
    reason = np.select(list(faults.values()), list(faults), "")
    dropped.update(reason[reason != ""].tolist())
    if (reason != "").all():
        advice = " If they are for whole days, pass --columns aadt=NAME." if dropped["impossible_count"] else ""
        if finder.first_unknown:
            advice += f" It has {finder.first_unknown!r}, and the network {network.edge_id[0]!r}."
        raise InputError(f"none of its rows can be used ({describe_counts(dropped)}).{advice}")
    if dropped:
        note(f"Left out {dropped.total():,} of {rows_read:,} rows: {describe_counts(dropped)}.", logging.WARNING)

    counts = _shared_by_direction(_hourly_means(rows[reason == ""].astype({"hour": np.int64})), network)
    if (counts["hour"] == TYPICAL_HOUR).any():
        note(
            "Counts with no time are taken as vehicles in a typical busy hour. For whole days, use --columns aadt=NAME."
        )
    return CountList(Counts._make(counts[name].to_numpy() for name in Counts._fields), rows_read)


def _roles(table: Table, columns: str | None) -> Roles:
    roles = without_needless_minute(table, find_roles(table, COUNT_SYNONYMS, columns))
    if "edge" not in roles or roles.keys().isdisjoint(_VOLUME_ROLES):
        raise InputError(
            f"counts need an edge's id and a number of vehicles, and its columns are: {describe_header(table.header)}. "
            "Name them, such as --columns edge=link,hourly=cars or --columns edge=link,aadt=total."
        )
    if "hourly" in roles:
        roles.pop("count", None)
    note_roles(table, roles)
    return roles


def _rows(
    chunk: Chunk, finder: SegmentFinder, times: TimeReader, volumes: dict[str, VolumeReader], timezone: str
) -> pd.DataFrame:
    """Return the columns of `Counts`, with `minute` from the epoch or from midnight, `part` and `is_imputed`."""
    edge = finder.edges({"segment": chunk["edge"]})
    rows = pd.DataFrame({"edge": edge, "day_type": ANY_DAY, "hour": float(TYPICAL_HOUR), "minute": np.nan})
    role = "hourly" if "hourly" in chunk else "count"
    rows["vehicles"] = volumes[role].read(chunk[role]) if role in chunk else np.nan
    rows["part"] = texts(chunk["part"]).to_pylist() if "part" in chunk else ""
    rows["is_imputed"] = numbers(chunk["observed"]) == 0 if "observed" in chunk else False
    if "time" in chunk and {"hourly", "count"} & chunk.keys():
        of_day = pc.extract_regex(texts(with_minutes(chunk)), _HOUR_OF_DAY)
        if "date" not in chunk and of_day.null_count < len(of_day):
            hour, minute = (numbers(part) for part in of_day.flatten())
            rows["minute"] = np.where(hour < 24, 60 * hour + np.nan_to_num(minute), np.nan)
        else:
            rows["minute"] = _clock_minutes(chunk, times, timezone)
            weekday = (rows["minute"] // _DAY_MIN + 3) % 7  # 1970 began on a Thursday
            rows["day_type"] = np.where(weekday >= _SATURDAY, WEEKEND, WORKDAY)
        rows["hour"] = rows["minute"] // 60 % 24
    elif "date" in chunk and "count" in chunk:
        rows["hour"] = float(WHOLE_DAY)

    if "aadt" in chunk:
        is_daily = rows["vehicles"].isna()
        rows.loc[is_daily, "vehicles"] = volumes["aadt"].read(chunk["aadt"])[is_daily]
        rows.loc[is_daily, ["day_type", "hour"]] = (ANY_DAY, WHOLE_DAY)
    return rows


def _clock_minutes(chunk: Chunk, reader: TimeReader, timezone: str) -> Floats:
    """Return what the local clock showed at each row's time, in minutes since 1970."""
    times, codes = reader.read(chunk)
    time_ms = np.where((times.ms >= EARLIEST_MS) & (times.ms < LATEST_MS), times.ms, np.nan)
    in_zone = pd.to_datetime(time_ms, unit="ms", utc=True).tz_convert(timezone).tz_localize(None)
    clock_ms = np.where(times.local, time_ms, (in_zone - pd.Timestamp(0)) / pd.Timedelta(milliseconds=1))
    return np.asarray(clock_ms[codes] // 60_000)


def _as_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """Return timed counts by the hour, or by the day."""
    interval_min = _intervals_min(rows)
    is_timed = rows["hour"] >= 0
    is_daily = is_timed & (interval_min == _DAY_MIN)
    in_use = sorted(interval_min[is_timed & (rows["edge"] != UNKNOWN)].unique())
    lengths = ["a whole day" if minutes == _DAY_MIN else f"{minutes:g} minutes" for minutes in in_use]
    if len(lengths) == 1:
        note(f"Each count is taken to be for {lengths[0]}.")
    elif lengths:
        note(f"The edges are counted at different intervals: {', '.join(lengths)}. Each goes by its own.")
    return rows.assign(
        vehicles=rows["vehicles"].mask(is_timed & ~is_daily, rows["vehicles"] * 60 / interval_min),
        hour=rows["hour"].mask(is_daily, WHOLE_DAY),
        day_type=rows["day_type"].mask(is_daily, ANY_DAY),
    )


def _intervals_min(rows: pd.DataFrame) -> pd.Series:
    """Return the minutes that each row counts for: a day, or at most an hour.

    That is the commonest gap between its edge's counts. An edge with only scattered counts goes by the whole file's.
    """
    known = rows[rows["edge"] != UNKNOWN]
    gaps_min = known.sort_values(["edge", "minute"]).groupby("edge")["minute"].diff()
    gaps_min = gaps_min[gaps_min > 0]
    file_gap_min = gaps_min.mode()[0] if len(gaps_min) else 60
    gap_of_edge = gaps_min.groupby(known["edge"]).agg(lambda gaps: gaps.mode()[0])
    own_gap_min = rows["edge"].map(gap_of_edge)

    is_at_midnight = ~(rows["hour"] > 0).groupby(rows["edge"]).transform("any")
    is_daily = is_at_midnight & (own_gap_min.fillna(file_gap_min) >= _DAY_MIN)
    interval_min = own_gap_min.where(own_gap_min <= 60, min(file_gap_min, 60))
    return interval_min.mask(is_daily, _DAY_MIN)


def _hourly_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Average each edge's counts by hour and type of day. Its lanes, or its classes of vehicle, are added up."""
    if rows[rows["day_type"] != ANY_DAY].duplicated(["edge", "part", "minute"]).any():
        note(
            "Rows of one edge and time are averaged. To add them up, name what differs: --columns part=NAME.",
            logging.WARNING,
        )
    by_part = rows.groupby(["edge", "day_type", "hour", "part"], as_index=False)["vehicles"].mean()
    return by_part.groupby(["edge", "day_type", "hour"], as_index=False)["vehicles"].sum()


def _shared_by_direction(counts: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Halve the AADT of a two-way road between its directions, unless the table has both."""
    reverse = np.array(
        [network.rows.get(edge_id + REVERSE_SUFFIX, UNKNOWN) for edge_id in network.edge_id[counts["edge"]]]
    )
    is_for_both = (counts["hour"] == WHOLE_DAY) & (reverse != UNKNOWN) & ~np.isin(reverse, counts["edge"])
    if not is_for_both.any():
        return counts
    note(f"The AADT of {is_for_both.sum():,} two-way road(s) is halved between their directions.")
    counts.loc[is_for_both, "vehicles"] /= 2
    return pd.concat([counts, counts[is_for_both].assign(edge=reverse[is_for_both])])
