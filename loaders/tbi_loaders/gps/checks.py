"""Compare what a table claims with what its positions show."""

import numpy as np
import pyarrow.compute as pc

from tbi_graph.arrays import Floats, Ints
from tbi_graph.errors import InputError
from tbi_graph.network.model import Network
from tbi_loaders.gps.raw import RawFixes
from tbi_loaders.notes import note

_SAMPLE_ROWS = 20_000
_UNITS_MS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}


def check_one_vehicle(raw: RawFixes) -> None:
    """Refuse to take a whole fleet for the one vehicle that the file is named after."""
    order = np.argsort(raw.times.ms[:_SAMPLE_ROWS], kind="stable")
    with np.errstate(all="ignore"):
        apart = np.hypot(np.diff(raw.x[order]), np.diff(raw.y[order]))
        apart_m = apart * (80_000 if np.nanmax(np.abs(raw.x), initial=0) <= 360 else 1)
        impossible = apart_m > 200 + 100 * np.diff(raw.times.ms[order]) / 1000
    if len(order) >= 10 and impossible.mean() > 0.3:
        raise InputError(
            "it has no vehicle column that tbi knows, yet its fixes cannot all be one vehicle's. "
            "Name the column, such as --columns vehicle=NAME."
        )


def check_speed_unit(raw: RawFixes, speed: Floats, header: str, network: Network) -> None:
    """Say what unit a speed column is really in. Speeds are always measured from positions."""
    vehicle: Ints = pc.dictionary_encode(raw.vehicle[:_SAMPLE_ROWS]).indices.to_numpy()
    order = np.lexsort((raw.times.ms[:_SAMPLE_ROWS], vehicle))
    with np.errstate(all="ignore"):
        x, y = network.plane.project(raw.x[order], raw.y[order])
        elapsed_s, claimed = np.diff(raw.times.ms[order]) / 1000, (speed[order][1:] + speed[order][:-1]) / 2
        measured_ms = np.hypot(np.diff(x), np.diff(y)) / elapsed_s
        usable = (np.diff(vehicle[order]) == 0) & (elapsed_s <= 60) & (claimed > 0)
        usable &= (measured_ms > 5) & (measured_ms < 60) & (np.hypot(x, y)[1:] < 500_000)
    if usable.sum() < 20:
        return
    scale = float(np.median(measured_ms[usable] / claimed[usable]))
    unit = min(_UNITS_MS, key=lambda unit: abs(np.log(scale / _UNITS_MS[unit])))
    found = f"is in {unit}" if 0.8 < scale / _UNITS_MS[unit] < 1.25 else "is in no usual unit"
    note(f"By the positions, column {header!r} {found}. Speeds are measured from the positions alone.")
