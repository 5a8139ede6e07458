"""Values that are a device's codes, such as 255 or 9999, and no measurements."""

import numpy as np

from tbi_graph.arrays import Bools, Floats

_LARGE_CODES = (9999, 32_767, 65_535, 99_999, 999_999)
_SURE_CODES = {
    "speed": (199, 199.9, 200, 250, 251, 252, 253, 254, 255, 999, 999.9, 999.99, *_LARGE_CODES),
    "travel_time": _LARGE_CODES,
    "volume": _LARGE_CODES,
}
_POSSIBLE_CODES = (99, 99.9, 127, 255, 999, 999.9)
_FEWEST_OTHER_VALUES = 10
_LEAST_LEAP = 1.2


def find_codes(measure: str, sample: Floats) -> Floats:
    """Return the codes of a column of `speed`, `travel_time` or `volume`, from some of its values.

    One such as 99 could be a measurement. It is a code if it recurs, and stands well above all the other values.
    """
    codes = list(_SURE_CODES[measure])
    values, times = np.unique(sample[(sample > 0) & ~np.isin(sample, codes)], return_counts=True)
    if len(values) > _FEWEST_OTHER_VALUES and values[-1] in _POSSIBLE_CODES:
        stands_apart = values[-1] > _LEAST_LEAP * values[-2]
        if stands_apart and 1 < times[-1] < times.sum() / 2:
            codes.append(values[-1])
    return np.array(codes)


def is_code(values: Floats, codes: Floats) -> Bools:
    """Mark the values that are among some codes."""
    marks: Bools = values >= codes.min()
    marks[marks] = np.isin(values[marks], codes)
    return marks
