"""A simulated main street with two crossroads, A and then B, whose control is known to the second."""

from itertools import pairwise

import numpy as np
import pandas as pd

from builders import PLANE, network_of
from tbi_loaders import load_gps, load_roads

DATES = ["2026-03-02", "2026-03-03", "2026-03-04"]
PEAK = {"start": "08:00", "end": "09:00"}
SPEED_MPS = 12.5
BLOCK_M = 400
_NODES = {"w": (-BLOCK_M, 0), "a": (0, 0), "b": (300, 0), "e": (700, 0)}
_NODES |= {f"{node}{side}": (_NODES[node][0], y) for node in "ab" for side, y in (("s", -BLOCK_M), ("n", BLOCK_M))}
WAYS = {"main": ["w", "a", "b", "e"], "first": ["as", "a", "an"], "second": ["bs", "b", "bn"], "left": ["w", "a", "an"]}
_NAMES = {"main": "Main Street", "first": "First Avenue", "second": "Second Avenue"}


def fixed(cycle_s, start_s, green_s):
    """A control: it gives the first moment from some time on at which a vehicle may cross."""

    def next_green_s(time_s):
        phase_s = (time_s - start_s) % cycle_s
        return time_s if phase_s < green_s else time_s + cycle_s - phase_s

    return next_green_s


def free(time_s):
    return time_s


def actuated(seed):
    """The controls of a main road and of its side road, with greens of random lengths on each day."""
    switch_s = np.cumsum(np.random.default_rng(seed).uniform(25, 55, 12_000))

    def control(side):
        def next_green_s(time_s):
            stage = np.searchsorted(switch_s, time_s)
            return time_s if stage % 2 == side else switch_s[stage]

        return next_green_s

    return control(0), control(1)


def traffic(controls, vph, interval_s=10, in_step=False, share=0.4):
    """The fixes of three mornings. `controls` is by way and node, with times from the first day's midnight."""
    rng = np.random.default_rng(0)
    frames = []
    for day in range(len(DATES)):
        for way, flow in vph.items():
            entering_s = np.sort(rng.uniform(7.5 * 3600, 9.25 * 3600, round(1.75 * flow))) + day * 86_400
            places = np.array([complex(*_NODES[node]) for node in WAYS[way]])
            along_m = np.append(0, np.abs(np.diff(places)).cumsum())
            lines = [(metres, controls.get((way, node), free)) for metres, node in zip(along_m, WAYS[way], strict=True)]
            for number, (times_s, marks_m) in enumerate(_drive(entering_s, lines[1:-1], along_m[-1])):
                if rng.random() > share:
                    continue
                first_s = np.ceil(times_s[0] / interval_s) * interval_s + (0 if in_step else rng.integers(interval_s))
                fix_s = np.arange(first_s, times_s[-1], interval_s)
                place = np.interp(np.interp(fix_s, times_s, marks_m), along_m, places)
                lon, lat = PLANE.unproject(*(part + rng.normal(0, 4, len(fix_s)) for part in (place.real, place.imag)))
                frames.append((np.full(len(fix_s), f"{day}-{way}-{number}"), fix_s, lon, lat))
    vehicle, time_s, lon, lat = map(np.concatenate, zip(*frames, strict=True))
    time = pd.Timestamp(DATES[0]) + pd.to_timedelta(time_s, unit="s")
    return pd.DataFrame({"vehicle_id": vehicle, "time": time, "lon": lon, "lat": lat})


def _drive(entering_s, lines, length_m):
    """Yield each vehicle's times and places. At a line they cross 2 s apart, and queue 7 m apart."""
    crossed_s = [[-np.inf] for _ in lines]
    for start_s in entering_s:
        times_s, marks_m = [start_s], [0.0]
        for (line_m, control), earlier_s in zip(lines, crossed_s, strict=True):
            due_s = times_s[-1] + (line_m - marks_m[-1]) / SPEED_MPS
            ahead = len(earlier_s) - np.searchsorted(earlier_s, due_s)
            earlier_s.append(control(max(due_s, earlier_s[-1] + 2)))
            back_m = np.minimum(6 + 7 * np.arange(ahead, -1, -1), line_m - marks_m[-1] - 1)
            times_s.append(due_s - back_m[0] / SPEED_MPS)
            marks_m.append(line_m - back_m[0])
            for moved_s, from_m, to_m in zip(earlier_s[-ahead - 1 :], back_m, [*back_m[1:], 0], strict=True):
                times_s += [max(moved_s - 0.5, times_s[-1]), moved_s]
                marks_m += [line_m - from_m, line_m - to_m]
        yield [*times_s, times_s[-1] + (length_m - marks_m[-1]) / SPEED_MPS], [*marks_m, length_m]


def load_streets(workspace):
    """Each edge's id is its two nodes', such as `w-a`."""
    ends = [(one, other, name) for way, name in _NAMES.items() for one, other in pairwise(WAYS[way])]
    network = network_of(_NODES, [(one, other) for one, other, _ in ends])
    columns = {"id": [f"{one}-{other}" for one, other, _ in ends], "name": [name for *_, name in ends]}
    roads = pd.DataFrame(columns | {"oneway": "yes", "maxspeed": 3.6 * SPEED_MPS, "geometry": network.geometry})
    load_roads(roads, workspace=workspace)


def load(workspace, *arguments, **options):
    load_streets(workspace)
    load_gps(traffic(*arguments, **options), workspace=workspace)
    return {"workspace": workspace, **PEAK}
