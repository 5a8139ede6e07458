"""One morning in SUMO, from 07:00 to 09:00. Queues form by car following, behind cuts in capacity."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import sumolib

from benchmarks.accuracy.streets import Edge, Net, Route, run_tool

MORNING_S = 7200
FIRST_BUS = 1_000_000
"""Cars are numbered below this."""
STOP_M = 35
"""How far along its edge a bus stop lies."""
PROBE_SHARE = 0.2
INTERVAL_S = 15
_TAIL_M = 26  # the hidden piece of an edge on which its capacity is cut
_HEADWAY_S = 360
_SLOW_ROAD_MPS = 2.2


class Cut(NamedTuple):
    """A loss of capacity at the end of an edge."""

    edge: str
    start_s: int
    end_s: int
    speed_mps: float

    @classmethod
    def holding_back(cls, vehicles: float, edge: Edge, flow_vph: float, start_s: int, end_s: int) -> "Cut":
        """Return the cut behind which so many vehicles build up."""
        served = max(flow_vph / 3600 - vehicles / (end_s - start_s), 0.3 * flow_vph / 3600) / edge.getLaneNumber()
        return cls(edge.getID(), start_s, end_s, round(6.8 * served / (1 - served), 3))


class BusLine(NamedTuple):
    """A route, with the mean dwell at each of its stops off the peak and in it."""

    route: Route
    dwell_s: dict[str, tuple[float, float]]


class Morning(NamedTuple):
    """What happened. Times are in seconds from 07:00."""

    fixes: pd.DataFrame
    """`vehicle`, `t`, `x` and `y`, of the probes and the buses."""
    driven: pd.DataFrame
    """`vehicle`, `edge_id`, `enter` and `leave`, of every car."""
    hours_travelled: float
    """By all cars, from when they meant to leave."""


@dataclass
class Simulator:
    """A city with its always-slow roads and its buses, and the working folder of its simulations."""

    folder: Path
    base: Path
    slow_roads: list[str]
    lines: list[BusLine]
    net: Net = None

    def prepare(self, cuts: list[Cut]) -> None:
        """Split a tail off each edge that may be cut."""
        splits = "".join(
            f'<edge id="{cut.edge}"><split pos="-{_TAIL_M}" idBefore="{cut.edge}" idAfter="{cut.edge}~"/></edge>'
            for cut in cuts
        )
        (self.folder / "splits.xml").write_text(f"<edges>{splits}</edges>")
        files = ["-s", self.base, "-e", self.folder / "splits.xml", "-o", self.folder / "city.net.xml"]
        run_tool("netconvert", *files, "--no-internal-links", 'function="internal"' not in self.base.read_text())
        self.net = sumolib.net.readNet(str(self.folder / "city.net.xml"))

    def run(self, trips: list[Route], cuts: list[Cut], rng: np.random.Generator, reseed: int = 0) -> Morning:
        """Simulate some trips, which leave at random times. `reseed` changes nothing but SUMO's own random numbers."""
        signs = [self._speed_sign(f"{cut.edge}~", {cut.start_s: cut.speed_mps, cut.end_s: -1}) for cut in cuts]
        signs += [self._speed_sign(edge, {0: _SLOW_ROAD_MPS}) for edge in self.slow_roads]
        (self.folder / "signs.xml").write_text(f"<additional>{''.join(signs)}</additional>")

        departs_s = np.sort(rng.uniform(0, MORNING_S, len(trips)))
        vehicles = [
            (depart_s, self._vehicle(number, depart_s, route, is_probe=rng.random() < PROBE_SHARE))
            for number, (depart_s, route) in enumerate(zip(departs_s, trips, strict=True))
        ]
        kinds = "".join(
            f'<vType id="{kind}" length="{length_m}" accel="{accel}" sigma="0.2" jmIgnoreKeepClearTime="-1"/>'
            for kind, length_m, accel in (("car", 5, 2.6), ("bus", 12, 1.2))
        )
        in_order = "".join(text for _, text in sorted(vehicles + self._buses(rng)))
        (self.folder / "routes.xml").write_text(f"<routes>{kinds}{in_order}</routes>")

        files = {"-n": "city.net.xml", "-r": "routes.xml", "-a": "signs.xml"}
        files |= {"--fcd-output": "fixes.xml", "--vehroute-output": "driven.xml"}
        settings = (
            f"--end={MORNING_S} --seed={rng.integers(1 << 30) + reseed} --no-step-log --time-to-teleport=900 "
            f"--ignore-junction-blocker=20 --device.fcd.period={INTERVAL_S} --fcd-output.attributes=x,y "
            "--vehroute-output.exit-times --vehroute-output.write-unfinished"
        ).split()
        run_tool("sumo", *(part for flag, name in files.items() for part in (flag, self.folder / name)), *settings)

        driven = _read_traversals(self.folder / "driven.xml")
        arrivals_s = driven.groupby("vehicle")["leave"].max().reindex(range(len(trips)), fill_value=MORNING_S)
        return Morning(read_fixes(self.folder / "fixes.xml"), driven, float((arrivals_s - departs_s).sum() / 3600))

    def _speed_sign(self, edge: str, speed_from: dict[int, float]) -> str:
        lanes = " ".join(lane.getID() for lane in self.net.getEdge(edge).getLanes())
        steps = "".join(f'<step time="{time_s}" speed="{speed_mps}"/>' for time_s, speed_mps in speed_from.items())
        return f'<variableSpeedSign id="{edge}" lanes="{lanes}">{steps}</variableSpeedSign>'

    def _vehicle(self, number: int, depart_s: float, route: Route, is_probe: bool, stops: str = "") -> str:
        path = " ".join(f"{edge} {edge}~" if self.net.hasEdge(f"{edge}~") else edge for edge in route)
        kind = "car" if number < FIRST_BUS else "bus"
        return (
            f'<vehicle id="{number}" type="{kind}" depart="{depart_s:.0f}" departLane="best"><route edges="{path}"/>'
            f'{stops}<param key="has.fcd.device" value="{str(is_probe).lower()}"/></vehicle>'
        )

    def _buses(self, rng: np.random.Generator) -> list[tuple[float, str]]:
        """Return each bus's departure and its XML. It pulls into a bay, so its dwell holds up no one else."""
        buses = []
        for line_number, line in enumerate(self.lines):
            for run, depart_s in enumerate(np.arange(rng.uniform(0, _HEADWAY_S), MORNING_S - 600, _HEADWAY_S)):
                in_peak = int(1500 < depart_s < 5100)
                stops = "".join(
                    f'<stop edge="{edge}" endPos="{STOP_M}" parking="true" '
                    f'duration="{rng.gamma(4, dwell_s[in_peak] / 4):.0f}"/>'
                    for edge, dwell_s in line.dwell_s.items()
                )
                number = FIRST_BUS + 100 * line_number + run
                buses.append((depart_s, self._vehicle(number, depart_s, line.route, is_probe=True, stops=stops)))
        return buses


def read_fixes(path: Path) -> pd.DataFrame:
    """Return the `vehicle`, `t`, `x` and `y` of SUMO's floating car data."""
    rows = [
        (int(vehicle.attrib["id"]), float(step.attrib["time"]), float(vehicle.attrib["x"]), float(vehicle.attrib["y"]))
        for step in ElementTree.parse(path).getroot()
        for vehicle in step
    ]
    return pd.DataFrame(rows, columns=["vehicle", "t", "x", "y"])


def _read_traversals(path: Path) -> pd.DataFrame:
    """Return the cars' passages, with each hidden tail joined to its edge."""
    rows: list[list] = []
    for vehicle in ElementTree.parse(path).getroot().iter("vehicle"):
        route = next(vehicle.iter("route")).attrib
        enter_s = float(vehicle.attrib["depart"])
        for edge, exit_time in zip(route["edges"].split(), route["exitTimes"].split(), strict=False):
            leave_s = float(exit_time) if float(exit_time) >= 0 else MORNING_S
            if edge.endswith("~"):
                rows[-1][-1] = leave_s
            else:
                rows.append([int(vehicle.attrib["id"]), edge, enter_s, leave_s])
            enter_s = leave_s
            if enter_s >= MORNING_S:
                break
    driven = pd.DataFrame(rows, columns=["vehicle", "edge_id", "enter", "leave"])
    return driven[driven["vehicle"] < FIRST_BUS]
