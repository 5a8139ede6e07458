"""Put advice into a scenario's signals, and measure the time that it saves."""

import copy
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from benchmarks.accuracy.signals.scenario import Scenario

_LEAST_PHASE_S = 5
_KEEP_THE_CYCLE = 100
"""The weight of the equation that the changes add up to nothing."""


def advised_programs(scenario: Scenario, findings: Mapping[str, Any], *, with_offsets: bool) -> str:
    """Return, as XML, the programs that come nearest to the advice in a run of `junctions`."""
    wishes = defaultdict(list)
    for row in findings["approaches"]:
        if row["suggested_green_s"] is not None and (green := scenario.green(scenario.net.getEdge(row["edge_id"]))):
            wishes[green.signal].append((green.in_phase, row["suggested_green_s"] - row["green_s"]))
    shifts_s = {}
    for row in reversed(findings["junctions"] if with_offsets else []):
        greens = filter(None, (scenario.green(scenario.net.getEdge(edge_id)) for edge_id in row["edge_ids"]))
        shifts_s |= {green.signal: row["suggested_shift_s"] for green in greens if row["suggested_shift_s"]}

    programs = []
    for signal in sorted({*wishes, *shifts_s}):
        program = copy.deepcopy(scenario.programs[signal])
        program.attrib.update(
            programID="advised", offset=str(float(program.get("offset", 0)) + shifts_s.get(signal, 0))
        )
        if wishes[signal]:
            _change_phases(program, *scenario.phases(signal), wishes[signal])
        programs.append(ElementTree.tostring(program, encoding="unicode"))
    return "".join(programs)


def hours_lost(scenario: Scenario, programs: str, run: int) -> float:
    """Return all the time lost on a morning that the advice was not made from."""
    with tempfile.TemporaryDirectory() as scratch:
        scenario.write_demand(Path(scratch), np.random.default_rng(1000 + run), 0)
        return scenario.simulate(Path(scratch), 1000 + run, programs)


def _change_phases(program: Element, states: list[str], seconds: np.ndarray, wishes: list[tuple[Any, float]]) -> None:
    """Change the green phases by least squares. A wish is the phases of a green, and what it should gain."""
    may_change = np.array(["y" not in state and "g" in state.lower() for state in states]) & (seconds >= _LEAST_PHASE_S)
    equations = np.array([*(in_phase & may_change for in_phase, _ in wishes), _KEEP_THE_CYCLE * may_change], float)
    change_s = np.linalg.lstsq(equations, [*(more_s for _, more_s in wishes), 0])[0]
    new_s = np.where(may_change, np.maximum(seconds + change_s, _LEAST_PHASE_S), seconds).round()
    new_s[np.argmax(new_s * may_change)] += seconds.sum() - new_s.sum()
    for phase, duration_s in zip(program.iter("phase"), new_s, strict=True):
        phase.set("duration", f"{duration_s:.0f}")
