"""The unit of the lengths that a file states."""

import re

import numpy as np

from tbi_graph.arrays import Floats
from tbi_loaders.files.units import FOOT_M, MILE_M, last_word

_METRES_BY_WORD = {r"m|met(er|re)s?": 1.0, r"km|kilomet(er|re)s?": 1000.0, r"mi|miles?": MILE_M, r"ft|feet": FOOT_M}

# A stated length is in the unit that makes it typically about as long as the drawn one, or somewhat longer.
_LOWEST_TYPICAL_RATIO = 0.9
_HIGHEST_TYPICAL_RATIO = 1.5


def length_unit_in(heading: str) -> float:
    """Return the metres in the unit that a heading ends in, as `Segment Length(Miles)` does, or else NaN."""
    word = last_word(heading).removeprefix("length")
    return next((unit_m for pattern, unit_m in _METRES_BY_WORD.items() if re.fullmatch(pattern, word)), np.nan)


def length_unit_m(stated_length: Floats, drawn_m: Floats) -> float:
    """Return the metres in the unit that lengths are stated in, or NaN if no usual unit fits."""
    known = stated_length > 0
    if not known.any():
        return np.nan
    typical_ratio = np.median(stated_length[known] / drawn_m[known])
    for unit_m in _METRES_BY_WORD.values():
        if _LOWEST_TYPICAL_RATIO < typical_ratio * unit_m < _HIGHEST_TYPICAL_RATIO:
            return unit_m
    return np.nan
