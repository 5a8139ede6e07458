"""Vehicles of several operators, who may each use the same fleet numbers."""

import logging
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tbi_graph.arrays import Bools, Ints
from tbi_loaders.files.columns.values import coded_texts, texts
from tbi_loaders.files.tabular.tables import Roles, Table
from tbi_loaders.gps.checks import SAMPLE_ROWS, metres_per_unit
from tbi_loaders.gps.raw import RawFixes
from tbi_loaders.notes import note

_FIX = np.dtype([("row", np.int64), ("vehicle", np.int64), ("time_s", np.float64), ("place_m", np.complex128)])
_Fixes = NDArray[np.void]
"""Records of `_FIX`. A place is x + iy, in rough metres."""

_SEPARATOR = ":"
_POSITION_ERROR_M = 200
_IMPOSSIBLE_SPEED_MPS = 50

# An id is shared if many of its steps from one fix to the next are jumps.
_LEAST_JUMPS = 3
_LEAST_JUMPING_SHARE = 0.2

# A column tells the sharers apart if it has few values, and going by it too leaves hardly any jumps.
_MOST_OPERATORS = 50
_LEAST_FIXES_EACH = 3
_MOST_JUMPS_LEFT_SHARE = 0.1


def with_operators(vehicle: pa.Array, operator: pa.Array) -> pa.Array:
    """Return each vehicle's id after its operator's, as in `NORTH:301`. Where either is empty, the id is kept."""
    operator = texts(operator).cast(vehicle.type)
    has_both = pc.and_(pc.not_equal(vehicle, ""), pc.not_equal(operator, ""))
    return pc.if_else(has_both, pc.binary_join_element_wise(operator, vehicle, _SEPARATOR), vehicle)


def warn_of_shared_ids(raw: RawFixes, table: Table, roles: Roles) -> None:
    """Warn if several vehicles seem to share an id, and name any column that tells them apart.

    `raw` is the table's first chunk.
    """
    fixes = _first_fixes(raw)
    vehicles = fixes["vehicle"]
    jumps = np.bincount(vehicles, _jumps(fixes, vehicles))
    is_shared = (jumps >= _LEAST_JUMPS) & (jumps >= _LEAST_JUMPING_SHARE * np.bincount(vehicles))
    shared = fixes[is_shared[vehicles]]
    if not len(shared):
        return
    vehicle = raw.vehicle[int(shared["row"][0])].as_py()
    advice = "Give each vehicle an id of its own."
    if headings := _telling_headings(shared, table, roles):
        names = " or ".join(map(repr, headings))
        advice = f"The column {names} tells them apart. If it names their fleet, pass --columns operator=NAME."
    note(f"Several vehicles seem to share an id, since {vehicle!r} keeps jumping. {advice}", logging.WARNING)


def _telling_headings(shared: _Fixes, table: Table, roles: Roles) -> list[str]:
    """Return the heading of each unused column that tells apart the vehicles behind some fixes."""
    if table.header is None:
        return []
    unused = [column for column in range(table.width) if column not in roles.values()]
    most_jumps = _MOST_JUMPS_LEFT_SHARE * _jumps(shared, shared["vehicle"]).sum()
    # The columns in use are read too, so that the rows are the same as those of the fixes.
    chunk = next(table.read([*roles.values(), *unused], Counter()))[len(roles) :]
    headings = []
    for column, values in zip(unused, chunk, strict=True):
        operators, operator = coded_texts(values.take(shared["row"]))
        identity = shared["vehicle"] * len(operators) + operator
        has_few = len(operators) <= _MOST_OPERATORS and len(shared) >= _LEAST_FIXES_EACH * len(np.unique(identity))
        if has_few and _jumps(shared, identity).sum() <= most_jumps:
            headings.append(table.header[column])
    return headings


def _first_fixes(raw: RawFixes) -> _Fixes:
    """Return the first fixes that have a time and a place."""
    x, y = raw.x[:SAMPLE_ROWS], raw.y[:SAMPLE_ROWS]
    fixes = np.empty(len(x), _FIX)
    fixes["row"] = np.arange(len(x))
    fixes["vehicle"] = coded_texts(raw.vehicle[:SAMPLE_ROWS])[1]
    fixes["time_s"] = raw.times.ms[:SAMPLE_ROWS] / 1000
    with np.errstate(all="ignore"):
        fixes["place_m"] = (x + 1j * y) * metres_per_unit(x)
    is_usable = np.isfinite(fixes["time_s"]) & np.isfinite(fixes["place_m"]) & (fixes["place_m"] != 0)
    return np.asarray(fixes[is_usable])


def _jumps(fixes: _Fixes, identity: Ints) -> Bools:
    """Mark the fixes that are too far from the one before with the same identity."""
    order = np.lexsort((fixes["time_s"], identity))
    with np.errstate(all="ignore"):
        reach_m = _POSITION_ERROR_M + _IMPOSSIBLE_SPEED_MPS * np.diff(fixes["time_s"][order])
        is_far = np.abs(np.diff(fixes["place_m"][order])) > reach_m
    is_jump = np.zeros(len(fixes), np.bool_)
    is_jump[order[1:]] = is_far & (np.diff(identity[order]) == 0)
    return is_jump
