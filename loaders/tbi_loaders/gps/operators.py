"""Vehicles of several operators, who may each use the same fleet numbers."""

import logging
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tbi_loaders.files.tables import Roles, Table
from tbi_loaders.files.values import texts
from tbi_loaders.gps.checks import SAMPLE_ROWS, metres_per_unit
from tbi_loaders.gps.raw import RawFixes
from tbi_loaders.notes import note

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
    """Name any unused column that tells apart vehicles which share an id. `raw` is the table's first chunk."""
    unused = [column for column in range(table.width) if column not in roles.values()]
    if table.header is None or not unused:
        return
    fixes = _fixes_in_time_order(raw)
    by_vehicle = _jumps(fixes, ["vehicle"]).groupby(fixes["vehicle"])
    is_shared = (by_vehicle.transform("sum") >= _LEAST_JUMPS) & (by_vehicle.transform("mean") >= _LEAST_JUMPING_SHARE)
    shared = fixes[is_shared]
    if shared.empty:
        return
    most_jumps = _MOST_JUMPS_LEFT_SHARE * _jumps(shared, ["vehicle"]).sum()
    # The columns in use are read too, so that the same rows are malformed as in `raw`.
    chunk = next(table.read([*roles.values(), *unused], Counter()))[len(roles) :]
    for column, values in zip(unused, chunk, strict=True):
        split = shared.assign(operator=pd.Series(texts(values[:SAMPLE_ROWS]).to_pylist()))
        vehicles = len(split.drop_duplicates(["vehicle", "operator"]))
        has_few = split["operator"].nunique() <= _MOST_OPERATORS and len(split) >= _LEAST_FIXES_EACH * vehicles
        if has_few and _jumps(split, ["vehicle", "operator"]).sum() <= most_jumps:
            note(
                f"Several vehicles seem to share an id, and the column {table.header[column]!r} tells them apart. "
                "If it names their operator or fleet, pass --columns operator=NAME.",
                logging.WARNING,
            )


def _fixes_in_time_order(raw: RawFixes) -> pd.DataFrame:
    """Return the first fixes that have a time and a place, in rough metres, indexed by their rows."""
    x, y = raw.x[:SAMPLE_ROWS], raw.y[:SAMPLE_ROWS]
    fixes = pd.DataFrame(
        {
            "vehicle": pc.dictionary_encode(raw.vehicle[:SAMPLE_ROWS]).indices.to_numpy(),
            "time_s": raw.times.ms[:SAMPLE_ROWS] / 1000,
            "x": x,
            "y": y,
        }
    )
    fixes[["x", "y"]] *= metres_per_unit(x)
    return fixes[(x != 0) | (y != 0)].dropna().sort_values("time_s", kind="stable")


def _jumps(fixes: pd.DataFrame, identity: list[str]) -> pd.Series:
    """Mark the fixes that are too far from the one before with the same identity."""
    steps = fixes.groupby(identity)[["time_s", "x", "y"]].diff()
    return np.hypot(steps["x"], steps["y"]) > _POSITION_ERROR_M + _IMPOSSIBLE_SPEED_MPS * steps["time_s"]
