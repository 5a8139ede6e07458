"""Make a scenario whose signals have plans drawn at random: fixed ones of any cycle, split and offset, and actuated."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import sumolib

from benchmarks.accuracy import streets
from benchmarks.accuracy.signals.scenario import HOUR_S

_ACTUATED_SHARE = 0.25
_COORDINATED_SHARE = 0.6
"""Of the fixed signals, these share the town's cycle."""
_CYCLES_S = range(55, 131)
_TURN_PHASE_S = 10
"""A shorter phase is for a turn, and keeps its length."""
_UNEVENNESS = 0.3


def write_scenario(folder: Path, seed: int, osm: Path | None, box: str | None, grid_size: int, trips: int) -> Path:
    """Write a scenario with so many trips in its hour, and return its `.sumocfg`."""
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(seed)
    net_file = streets.import_streets(folder, osm, box) if osm else streets.build_grid(folder, rng, grid_size)
    plans = Element("additional")
    common_cycle_s = rng.choice(_CYCLES_S)
    plans.extend(_replanned(own, common_cycle_s, rng) for own in ElementTree.parse(net_file).iter("tlLogic"))
    ElementTree.ElementTree(plans).write(folder / "plans.xml")

    edges = [edge for edge in sumolib.net.readNet(str(net_file)).getEdges() if edge.allows("passenger")]
    pool = streets.route_pool(edges, rng, 3 * trips)
    vehicles = "".join(
        f'<vehicle id="{number}" depart="{rng.integers(HOUR_S)}" departLane="best">'
        f'<route edges="{" ".join(pool[rng.integers(len(pool))])}"/></vehicle>'
        for number in range(trips)
    )
    (folder / "routes.xml").write_text(f"<routes>{vehicles}</routes>")
    (folder / "run.sumocfg").write_text(
        f'<configuration><net-file value="{net_file.name}"/><route-files value="routes.xml"/>'
        '<additional-files value="plans.xml"/></configuration>'
    )
    return folder / "run.sumocfg"


def _replanned(program: Element, common_cycle_s: int, rng: np.random.Generator) -> Element:
    """Give a signal a plan of its own, with the phases that it has."""
    is_actuated = rng.random() < _ACTUATED_SHARE
    cycle_s = common_cycle_s if rng.random() < _COORDINATED_SHARE else rng.choice(_CYCLES_S)
    program.attrib.update(
        programID="drawn", type="actuated" if is_actuated else "static", offset=str(rng.integers(cycle_s))
    )
    phases = list(program.iter("phase"))
    seconds = np.array([float(phase.attrib["duration"]) for phase in phases])
    is_main = (seconds >= _TURN_PHASE_S) & ["y" not in phase.attrib["state"] for phase in phases]
    weight = seconds * is_main * rng.lognormal(0, _UNEVENNESS, len(phases))
    seconds[is_main] = np.maximum(weight / weight.sum() * (cycle_s - seconds[~is_main].sum()), _TURN_PHASE_S)[is_main]
    seconds = seconds.round()
    seconds[seconds.argmax()] += cycle_s - seconds.sum()
    for phase, duration_s, varies in zip(phases, seconds, is_main, strict=True):
        phase.set("duration", f"{duration_s:.0f}")
        if varies:
            phase.attrib.update(minDur="8", maxDur="50")
    return program
