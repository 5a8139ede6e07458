"""What a receiver says of its own fixes: whether each is valid, how exact it is, and which way it was heading."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tbi_graph.arrays import Bools, Floats
from tbi_loaders.files.columns.values import numbers, texts
from tbi_loaders.files.tabular.tables import Chunk, Synonyms, chunk_length
from tbi_loaders.files.units import FOOT_M, last_word

QUALITY_SYNONYMS: Synonyms = {
    "valid": "valid isvalid validity gpsvalid fixvalid validfix positionvalid gpsstatus fixstatus gpsfix fixquality "
    "fixtype fixmode",
    "accuracy": "accuracy accuracym horizontalaccuracy horizontalaccuracym gpsaccuracy haccuracy hacc "
    "accuracyft accuracycm accuracymm haccmm acc",
    "hdop": "hdop gpshdop",
    "satellites": "satellites sats sat numsats numsatellites nsat satcount satellitecount satellitesused gpssatellites",
    "heading": "heading headingdeg bearing course azimuth cog",
}

_INVALID_WORDS = pa.array(
    ["0", "0.0", "false", "f", "no", "n", "v", "void", "invalid", "none", "nofix", "no fix", "no_fix"]
)
_METRES_PER_UNIT = {"mm": 0.001, "cm": 0.01, "ft": FOOT_M, "feet": FOOT_M}
_METRES_PER_HDOP = 5.0
_MOST_ERROR_M = 100.0
_FEWEST_SATELLITES = 3
_FULL_CIRCLE_DEGREES = 360


class FixQuality(NamedTuple):
    """One value for each fix. NaN means that the input does not say."""

    is_invalid: Bools
    is_inexact: Bools
    """It has too large an error, or too few satellites, to be placed on a road."""
    error_m: Floats
    heading: Floats


def accuracy_unit_m(heading: str) -> float:
    """Return the metres in the unit that the heading of an accuracy states, as in `Accuracy (ft)` or `hacc_mm`."""
    return _METRES_PER_UNIT.get(last_word(heading), 1.0)


def read_quality(chunk: Chunk, unit_m: float = 1.0) -> FixQuality | None:
    """Return the quality of a chunk's fixes, or None if it has no such column. Trackers write 0 for "not measured"."""
    if chunk.keys().isdisjoint(QUALITY_SYNONYMS):
        return None
    size = chunk_length(chunk)

    def column(role: str) -> Floats:
        return numbers(chunk[role]) if role in chunk else np.full(size, np.nan)

    is_invalid = np.zeros(size, np.bool_)
    if "valid" in chunk:
        is_invalid = np.asarray(pc.is_in(pc.utf8_lower(texts(chunk["valid"])), _INVALID_WORDS))

    accuracy_m = unit_m * column("accuracy")
    error_m = np.where(accuracy_m > 0, accuracy_m, _METRES_PER_HDOP * column("hdop"))
    satellites = column("satellites")
    counts_satellites = (satellites >= _FEWEST_SATELLITES).any()
    is_inexact = (error_m > _MOST_ERROR_M) | (counts_satellites & (satellites >= 0) & (satellites < _FEWEST_SATELLITES))

    heading = column("heading")
    has_heading = (heading > 0) & (heading <= _FULL_CIRCLE_DEGREES) & (column("speed") != 0)
    return FixQuality(
        is_invalid, is_inexact, np.where(error_m > 0, error_m, np.nan), np.where(has_heading, heading, np.nan)
    )
