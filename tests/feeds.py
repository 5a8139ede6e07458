"""A simulated speed feed on one straight freeway, whose queues are known, in the layouts that vendors use."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa

from tbi_loaders import load_roads, load_speeds
from tbi_loaders.files.inputs import Input
from tbi_loaders.gps.raw import Reading
from tbi_loaders.options import ReadOptions
from tbi_loaders.speeds.placing import placed
from tbi_loaders.speeds.read import read_speeds

MPH = 1.609344
IDS = [f"116+{number:05}" for number in range(12)]
DATES = [str(day.date()) for day in pd.bdate_range("2026-03-02", periods=5)]
PEAK = {"start": "16:00", "end": "18:00"}
HEAD, TAIL, LATER_HEAD, INCIDENT = 8, 6, 4, 1
MILES, FREE_MPH, QUEUE_MPH = 0.5, 60, 15
LOST_S = 3600 * MILES * (1 / QUEUE_MPH - 1 / FREE_MPH)
"""On one segment of a queue."""


def identification(**columns):
    lon = (-105 + 0.0094 * np.arange(len(IDS) + 1)).round(5)
    return pd.DataFrame(
        {
            "tmc": IDS,
            "road": "I-70",
            "direction": "EASTBOUND",
            "intersection": [f"EXIT {number}" for number in range(len(IDS))],
            "start_latitude": 39.7,
            "start_longitude": lon[:-1],
            "end_latitude": 39.7,
            "end_longitude": lon[1:],
            "miles": MILES,
            "road_order": range(len(IDS)),
            "timezone_name": "America/Denver",
            **columns,
        }
    )


def readings(minutes=5, dates=DATES):
    """A queue from 16:00 to 18:00, a lesser one behind it from 16:30, and an incident at 10:00 on the last day."""
    times = [pd.Timestamp(date) + pd.Timedelta(minutes=at) for date in dates for at in range(360, 1200, minutes)]
    rows = pd.MultiIndex.from_product([range(len(IDS)), times], names=["edge", "time"]).to_frame(index=False)
    hour = rows["time"].dt.hour + rows["time"].dt.minute / 60
    queued = rows["edge"].between(TAIL, HEAD) & hour.between(16, 18, "left")
    queued |= (rows["edge"] == LATER_HEAD) & hour.between(16.5, 18, "left")
    queued |= (rows["edge"] <= INCIDENT) & hour.between(10, 11, "left") & (rows["time"] > DATES[-1])
    return pd.DataFrame(
        {
            "tmc_code": np.array(IDS)[rows["edge"]],
            "measurement_tstamp": rows["time"],
            "speed": np.where(queued, QUEUE_MPH, FREE_MPH),
            "reference_speed": FREE_MPH,
        }
    )


def varied_readings(dates, minutes=5, hours=(6, 20), seed=0):
    """Speeds that differ for every segment, day and interval, so that no two ways of summing them agree by chance."""
    starts = range(60 * hours[0], 60 * hours[1], minutes)
    times = [pd.Timestamp(date) + pd.Timedelta(minutes=at) for date in dates for at in starts]
    rows = pd.MultiIndex.from_product([IDS, times], names=["tmc_code", "measurement_tstamp"]).to_frame(index=False)
    slowest_mph = rows["tmc_code"].map(dict(zip(IDS, np.linspace(8, 50, len(IDS)), strict=True)))
    speed_mph = np.random.default_rng(seed).uniform(slowest_mph, FREE_MPH).round(1)
    return rows.assign(speed=speed_mph, reference_speed=FREE_MPH)


def load(workspace, rows=None, **columns):
    load_roads(identification(**columns), workspace=workspace)
    load_speeds(readings() if rows is None else rows, workspace=workspace)
    return workspace


def read(path, network, timezone="UTC", **options):
    """A file's rows as the loader would place them, with `time` in UTC, and the counts of the rows that it drops."""
    file = Input(str(path), path)
    reading = Reading(ReadOptions(**options), network, timezone, file.name.stem)
    tables = list(filter(len, read_speeds(file, reading)))
    nothing = pd.DataFrame(columns=["edge_id", "time_ms", "speed_kmh"])
    frame = placed(pa.concat_tables(tables), reading).to_pandas() if tables else nothing
    frame["time"] = pd.to_datetime(frame["time_ms"], unit="ms").astype(str).str[:16]
    return frame.sort_values(["edge_id", "time_ms"], ignore_index=True), Counter(+reading.dropped)
