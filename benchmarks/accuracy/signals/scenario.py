"""A one-hour SUMO scenario, run as a morning: its own hour from 08:00, between two lighter shoulders."""

import copy
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import sumolib

from benchmarks.accuracy.streets import Edge, run_tool

HOUR_S = 3600
SHOULDER_S = 2700
MORNING_S = HOUR_S + 2 * SHOULDER_S
_SHOULDER_DEMAND = 0.35
_DEPARTURE_JITTER_S = 60


class Green(NamedTuple):
    """When an approach's straight movement may go, or if it has none, its movement with the longest green."""

    signal: str
    in_phase: np.ndarray


class Scenario:
    """The network, the signals' programs and the demand that a `.sumocfg` file names."""

    def __init__(self, config: Path) -> None:
        root = ElementTree.parse(config).getroot()

        def files(tag: str) -> list[Path]:
            return [config.parent / name for own in root.iter(tag) for name in own.attrib["value"].split(",")]

        [self._net_file] = files("net-file")
        self._additional = [file for file in files("additional-files") if "detector" not in file.name]
        self._begin_s = next((float(begin.attrib["value"]) for begin in root.iter("begin")), 0.0)
        demand = [element for file in files("route-files") for element in ElementTree.parse(file).getroot()]
        self._types = [element for element in demand if element.tag.startswith("vType")]
        self._vehicles = [element for element in demand if element.tag in ("trip", "vehicle")]

        self.net = sumolib.net.readNet(str(self._net_file), withInternal=True)
        roads = self.net.getEdges(withInternal=False)
        self.edges = [edge for edge in roads if edge.allows("passenger") or edge.allows("bus")]
        self.programs = {
            program.attrib["id"]: program
            for file in (self._net_file, *self._additional)
            for program in ElementTree.parse(file).iter("tlLogic")
        }

    def phases(self, signal: str) -> tuple[list[str], np.ndarray]:
        """Return the state of each of a signal's phases, and its seconds."""
        phases = list(self.programs[signal].iter("phase"))
        return [phase.attrib["state"] for phase in phases], np.array([float(own.attrib["duration"]) for own in phases])

    def green(self, edge: Edge) -> Green | None:
        """Return an edge's green, or None if it ends at no signal."""
        links = [link for onto in edge.getOutgoing().values() for link in onto if link.getTLSID()]
        if not links:
            return None
        signal = links[0].getTLSID()
        states, seconds = self.phases(signal)
        links = [link for link in links if link.getDirection() == "s"] or links
        greens = [np.array([state[link.getTLLinkIndex()] in "Gg" for state in states]) for link in links]
        return Green(signal, max(greens, key=lambda in_phase: seconds[in_phase].sum()))

    def write_demand(self, folder: Path, rng: np.random.Generator, probe_share: float) -> None:
        """Draw a morning's vehicles. Buses keep their timetable, and do not report."""
        leaving: list[tuple[float, Element, bool]] = []
        for vehicle in self._vehicles:
            is_bus = vehicle.get("type") == "bus"
            for shift_s in (-HOUR_S, 0, HOUR_S):
                jitter_s = 0 if is_bus else rng.normal(0, _DEPARTURE_JITTER_S)
                depart_s = SHOULDER_S + shift_s + (float(vehicle.attrib["depart"]) - self._begin_s + jitter_s) % HOUR_S
                if 0 <= depart_s < MORNING_S and (is_bus or shift_s == 0 or rng.random() < _SHOULDER_DEMAND):
                    leaving.append((depart_s, vehicle, not is_bus and rng.random() < probe_share))
        routes = Element("routes")
        routes.extend(self._types)
        for number, (depart_s, vehicle, reports) in enumerate(sorted(leaving, key=lambda own: own[0])):
            numbered = copy.deepcopy(vehicle)
            numbered.attrib.update(id=str(number), depart=f"{depart_s:.0f}")
            ElementTree.SubElement(numbered, "param", key="has.fcd.device", value=str(reports).lower())
            routes.append(numbered)
        ElementTree.ElementTree(routes).write(folder / "demand.xml")

    def simulate(self, folder: Path, seed: int, additions: str, *options: object) -> float:
        """Run the demand in a folder with some more XML, and return the hours lost, waits to enter included."""
        (folder / "additions.xml").write_text(f"<additional>{additions}</additional>")
        additional = ",".join(map(str, [*self._additional, folder / "additions.xml"]))
        files = ["-n", self._net_file, "-r", folder / "demand.xml", "-a", additional]
        settings = (
            f"--end={MORNING_S} --seed={seed} --no-step-log --ignore-route-errors --xml-validation=never "
            "--tripinfo-output.write-unfinished --tripinfo-output.write-undeparted"
        ).split()
        run_tool("sumo", *files, "--tripinfo-output", folder / "trips.xml", *settings, *options)
        trips = ElementTree.parse(folder / "trips.xml").iter("tripinfo")
        return sum(float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"]) for trip in trips) / HOUR_S
