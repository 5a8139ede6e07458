"""One simulated traffic, and the ways in which a vendor might deliver it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from feeds import MPH
from tbi_loaders.roads.formats import read_network

ZONE = "Europe/Berlin"
EDGES = [f"e{number}" for number in range(6)]
DATES = pd.bdate_range("2026-03-26", periods=3)  # the clocks go forward before the last
HOURS = {"start": "06:00", "end": "10:00"}
FREE_FLOW = {"Reference speed (km/h)": 100}


def roads(step_deg=0.009):
    lat = 52 + step_deg * np.arange(len(EDGES) + 1)
    lines = [shapely.LineString([(13, lat[at]), (13, lat[at + 1])]) for at in range(len(EDGES))]
    return pd.DataFrame({"id": EDGES, "oneway": "yes", "maxspeed": 100, "geometry": lines})


def traffic(rng):
    """A speed and a volume for each edge and quarter-hour of whole days, with a queue of some length every morning."""
    times = [date + pd.Timedelta(minutes=minute) for date in DATES for minute in range(0, 1440, 15)]
    rows = pd.MultiIndex.from_product([EDGES, times], names=["edge", "time"]).to_frame(index=False)
    head = rng.integers(2, 5)
    is_queued = rows["edge"].isin(EDGES[head - rng.integers(1, 3) : head + 1]) & rows["time"].dt.hour.between(7, 8)
    rows["kmh"] = np.where(is_queued, rng.uniform(15, 30, len(rows)), 100).round(1)
    rows["vph"] = 120 * rng.integers(11, 18, 24)[rows["time"].dt.hour]
    return rows


def plain(rows):
    return rows.rename(columns={"edge": "edge_id", "kmh": "speed_kmh"}).assign(**FREE_FLOW)


class File(NamedTuple):
    kind: str
    name: str
    table: pd.DataFrame


def at_intervals(rows, minutes):
    """Quarter-hours cut into rows of so many minutes, which is one number or one for each row."""
    rows = rows.assign(minutes=minutes).reset_index(drop=True)
    cut = rows.loc[rows.index.repeat(15 // rows["minutes"])]
    later = pd.to_timedelta(cut.groupby(level=0).cumcount() * cut["minutes"], "min")
    return cut.assign(time=cut["time"] + later).reset_index(drop=True)


def random_intervals(rng, rows):
    by = [np.zeros(len(rows)), rows["edge"], rows["time"].dt.day, rows["time"].dt.hour >= 12][rng.integers(4)]
    group = pd.factorize(by)[0]
    return at_intervals(rows, rng.choice([3, 5, 15], group.max() + 1)[group])


def random_parts(rng, rows):
    """The rows in a few parts: by day, by edge, by the hour or at random.

    Rows that are dealt at random to files that stamp starts and files that stamp ends leave no regular runs. A change
    of interval during the day shows only by such runs, so the two do not come together.
    """
    ways = [rows["time"].dt.day, rows["edge"], rows["time"].dt.hour // 4, np.arange(len(rows))]
    changes_in_a_day = rows.groupby(["edge", rows["time"].dt.day])["minutes"].nunique().max() > 1
    by = ways[rng.integers(len(ways) - changes_in_a_day)]
    group = pd.factorize(by)[0]
    return [part for _, part in rows.groupby(rng.integers(3, size=group.max() + 1)[group])]


def written_times(rng, rows, off_s):
    """The time in one of the ways in which files write it."""
    time = rows["time"] + pd.to_timedelta(rng.integers(-off_s, off_s + 1, len(rows)), "s")
    instant = time.dt.tz_localize(ZONE)
    ways = [
        {"timestamp": time},
        {"timestamp": instant.map(pd.Timestamp.isoformat)},
        {"timestamp": instant.dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ")},
        {"timestamp": (instant - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)},
        {"date": time.dt.strftime("%d.%m.%Y"), "time": time.dt.strftime("%H:%M:%S")},
        {"date": time.dt.date, "seconds_of_day": (time - time.dt.normalize()).dt.seconds},
        {"end_time": rows["time"] + pd.to_timedelta(rows["minutes"], "min")},
        {"start_time": rows["time"], "interval_minutes": rows["minutes"]},
    ]
    return ways[rng.integers(len(ways))]


def written_speeds(rng, rows):
    kmh = rows["kmh"]
    length_m = rows["edge"].map(dict(zip(EDGES, read_network(roads()).length_m, strict=True)))
    ways = [
        {"speed_kmh": kmh},
        {"Speed (mph)": kmh / MPH},
        {"speed": kmh},
        {"travel_time_seconds": 3.6 * length_m / kmh},
    ]
    return ways[rng.integers(len(ways))]


def written_volumes(rng, rows):
    count = rows["vph"] * rows["minutes"] / 60
    return [{"vph": rows["vph"]}, {"volume": count}, {"vehicle_count" if "kmh" in rows else "count": count}][
        rng.integers(3)
    ]


def in_lanes(rows):
    return pd.concat([rows.assign(lane=1, vph=rows["vph"] / 4), rows.assign(lane=2, vph=rows["vph"] * 3 / 4)])


def files(rng, truth):
    """Files that hold the traffic between them. Those with wrong values come first, and the others in any order."""
    has_counts, has_lanes = rng.random(2) < 0.4
    off_s = rng.choice([0, 2])

    def file(kind, name, rows):
        columns = {"edge_id": rows["edge"], **written_times(rng, rows, off_s)}
        if kind == "speeds":
            columns |= written_speeds(rng, rows) | FREE_FLOW
        if kind == "counts" or not has_counts:
            columns |= written_volumes(rng, rows if kind == "speeds" else rows.drop(columns="kmh"))
            columns |= {"lane": rows["lane"]} if has_lanes else {}
        return File(kind, f"{kind}-{name}.csv", pd.DataFrame(columns).sample(frac=1, random_state=rng))

    wrong = []
    right = []
    for kind in ("speeds", "counts")[: 1 + has_counts]:
        split = in_lanes if has_lanes and (kind == "counts" or not has_counts) else pd.DataFrame.copy
        rows = split(random_intervals(rng, truth)).reset_index(drop=True)
        right += [file(kind, number, part) for number, part in enumerate(random_parts(rng, rows))]
        if rng.random() < 0.6:
            first_guess = truth[truth["time"].dt.day == rng.choice(DATES.day)].assign(kmh=90.0, vph=600)
            wrong.append(file(kind, "early", split(at_intervals(first_guess, rng.choice([5, 15]))).reset_index()))
    return wrong + [right[at] for at in rng.permutation(len(right))]
