"""Simulated fleets on one straight road, whose every stop and queue is known."""

import numpy as np
import pandas as pd

from builders import PLANE, corridor
from tbi_loaders import load_gps, load_matched, load_roads

ROAD = corridor(*[200] * 9)
DATES = ["2026-03-02", "2026-03-03", "2026-03-04"]
PEAK = {"start": "07:30", "end": "08:30"}
BUSY_STOP_M, STOP_IN_QUEUE_M, TERMINAL_M = 300, 900, 1700
QUEUE_M = (600, 1200)
NEXT_QUEUE_M = (1400, 1750)


def lonlat(x_m):
    return PLANE.unproject(np.asarray(x_m, float), np.zeros(np.shape(x_m)))


def journey(start_s, rng, *, stops=True, queue=True, next_queue_mps=10):
    """The time at each metre mark: 10 m/s, but for the dwells, the layover and, in the peak, a queue at 1.5 m/s."""
    in_peak = 7.5 * 3600 <= start_s < 8.4 * 3600
    dwell_s = {BUSY_STOP_M: 110 if in_peak else 20, STOP_IN_QUEUE_M: 20, TERMINAL_M: 420 if in_peak else 150}
    times, places = [start_s], [0]
    for x_m in range(10, 1800, 10):
        is_queued = queue and in_peak and QUEUE_M[0] < x_m <= QUEUE_M[1]
        speed_mps = next_queue_mps if in_peak and NEXT_QUEUE_M[0] < x_m <= NEXT_QUEUE_M[1] else 10
        times.append(times[-1] + 10 / (1.5 if is_queued else speed_mps))
        places.append(x_m)
        if stops and x_m in dwell_s:
            times.append(times[-1] + dwell_s[x_m] * rng.uniform(0.8, 1.2))
            places.append(x_m)
    return np.array(times), np.array(places)


def fleet(dates=DATES, headway_s=240, hours=(6, 10), interval_s=15, **behaviour):
    """The fixes of a vehicle every `headway_s`, with 3 m of noise."""
    rng = np.random.default_rng(0)
    frames = []
    for date in dates:
        for start_s in np.arange(hours[0] * 3600, hours[1] * 3600, headway_s):
            times, places = journey(start_s + rng.uniform(0, 60), rng, **behaviour)
            fix_s = np.arange(times[0] + rng.uniform(0, interval_s), times[-1], interval_s).round()
            lon, lat = lonlat(np.interp(fix_s, times, places) + rng.normal(0, 3, len(fix_s)))
            time = pd.Timestamp(date) + pd.to_timedelta(fix_s, unit="s")
            frames.append(pd.DataFrame({"vehicle_id": f"{date}-{start_s}", "time": time, "lon": lon, "lat": lat}))
    return pd.concat(frames)


def load_road(workspace, road):
    load_roads(pd.DataFrame({"id": road.edge_id, "oneway": "yes", "geometry": road.geometry}), workspace=workspace)


def load(workspace, fixes):
    load_road(workspace, ROAD)
    load_gps(fixes, workspace=workspace)
    return workspace


def load_passages(workspace, road, days):
    """Load matched trips. Each date has some routes, each with the times at its junctions, a row to a vehicle."""
    frames = []
    for date, routes in days.items():
        for number, (edges, times_s) in enumerate(routes):
            vehicles = np.repeat([f"{date}-{number}-{row}" for row in range(len(times_s))], len(edges))
            enter = pd.Timestamp(date) + pd.to_timedelta(times_s[:, :-1].ravel(), "s")
            leave = pd.Timestamp(date) + pd.to_timedelta(times_s[:, 1:].ravel(), "s")
            columns = {"vehicle_id": vehicles, "edge_id": np.tile(edges, len(times_s)), "enter": enter, "leave": leave}
            frames.append(pd.DataFrame(columns))
    load_road(workspace, road)
    load_matched(pd.concat(frames), workspace=workspace)
    return workspace
