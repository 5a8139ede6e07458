"""Compare what a table claims with what its positions show."""

import numpy as np
import pyarrow.compute as pc

from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_loaders.files.coordinates import LARGEST_DEGREES
from tbi_loaders.gps.raw import RawFixes
from tbi_loaders.notes import note

SAMPLE_ROWS = 20_000

# When the fixes cannot all be one vehicle's.
_ROUGH_METRES_PER_DEGREE = 80_000
_POSITION_ERROR_M = 200
_IMPOSSIBLE_SPEED_MPS = 100
_LEAST_FIXES = 10
_MOST_IMPOSSIBLE_SHARE = 0.3

# Which steps from one fix to the next measure a speed well.
_LONGEST_STEP_S = 60
_SLOWEST_STEP_MPS = 5
_FASTEST_STEP_MPS = 60
_FARTHEST_FROM_NETWORK_M = 500_000
_LEAST_STEPS = 20

_SPEED_UNITS_MPS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 0.51444}
_LOWEST_UNIT_RATIO = 0.8
_HIGHEST_UNIT_RATIO = 1.25


def check_one_vehicle(raw: RawFixes, advice: str = "Name the column, such as --columns vehicle=NAME.") -> None:
    """Refuse to take a whole fleet for the one vehicle that the file is named after."""
    order = np.argsort(raw.times.ms[:SAMPLE_ROWS], kind="stable")
    with np.errstate(all="ignore"):
        step_m = np.hypot(np.diff(raw.x[order]), np.diff(raw.y[order])) * metres_per_unit(raw.x)
        reach_m = _POSITION_ERROR_M + _IMPOSSIBLE_SPEED_MPS * np.diff(raw.times.ms[order]) / 1000
        impossible = step_m > reach_m
    if len(order) >= _LEAST_FIXES and impossible.mean() > _MOST_IMPOSSIBLE_SHARE:
        raise InputError(
            "it has no vehicle column that tbi knows, yet its fixes cannot all be one vehicle's. " + advice
        )


def metres_per_unit(x: Floats) -> int:
    """Return roughly the metres in one unit of some coordinates, which are degrees or else metres."""
    in_degrees = np.nanmax(np.abs(x), initial=0) <= LARGEST_DEGREES
    return _ROUGH_METRES_PER_DEGREE if in_degrees else 1


def note_speed_unit(raw: RawFixes, stated_speed: Floats, column_name: str, network: Network) -> None:
    """Say what unit a speed column is really in. Speeds are always measured from positions."""
    measured_mps, stated = _step_speeds(raw, stated_speed, network)
    if len(measured_mps) < _LEAST_STEPS:
        return
    unit_mps = float(np.median(measured_mps / stated))
    ratios = {name: unit_mps / known_mps for name, known_mps in _SPEED_UNITS_MPS.items()}
    nearest = min(ratios, key=lambda name: abs(np.log(ratios[name])))
    is_close = _LOWEST_UNIT_RATIO < ratios[nearest] < _HIGHEST_UNIT_RATIO
    verdict = f"is in {nearest}" if is_close else "is in no usual unit"
    note(f"By the positions, column {column_name!r} {verdict}. Speeds are measured from the positions alone.")


def _step_speeds(raw: RawFixes, stated_speed: Floats, network: Network) -> tuple[Floats, Floats]:
    """Return the measured speed in m/s, and the stated one, of each usable step between a vehicle's fixes."""
    vehicle: Ints = pc.dictionary_encode(raw.vehicle[:SAMPLE_ROWS]).indices.to_numpy()
    order = np.lexsort((raw.times.ms[:SAMPLE_ROWS], vehicle))
    with np.errstate(all="ignore"):
        x_m, y_m = network.plane.project(raw.x[order], raw.y[order])
        elapsed_s = np.diff(raw.times.ms[order]) / 1000
        measured_mps = np.hypot(np.diff(x_m), np.diff(y_m)) / elapsed_s
        stated_at_fix = stated_speed[order]
        stated = (stated_at_fix[1:] + stated_at_fix[:-1]) / 2
        same_vehicle = np.diff(vehicle[order]) == 0
        driving = (measured_mps > _SLOWEST_STEP_MPS) & (measured_mps < _FASTEST_STEP_MPS) & (stated > 0)
        near_network = np.hypot(x_m, y_m)[1:] < _FARTHEST_FROM_NETWORK_M
        usable = same_vehicle & (elapsed_s <= _LONGEST_STEP_S) & driving & near_network
    return measured_mps[usable], stated[usable]
