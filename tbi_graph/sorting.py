"""A stable sort for kernels. Numba's own take seconds to compile, for each type of key."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbi_graph.arrays import Ints, inner_kernel

_RUN = 24
"""So few rows are sorted quickest one by one, in place."""


@inner_kernel
def sort_in_place(rows: Ints, major: NDArray[Any], minor: NDArray[Any], scratch: Ints) -> None:
    """Put some row numbers in order of `major`, and then of `minor`. Ties keep their order. `scratch` is as long."""
    for end in range(1, len(rows)):
        row = rows[end]
        place = end
        while place % _RUN and _precedes(row, rows[place - 1], major, minor):
            rows[place] = rows[place - 1]
            place -= 1
        rows[place] = row

    width = _RUN
    while width < len(rows):
        for first in range(0, len(rows) - width, 2 * width):
            _merge(rows[first : first + 2 * width], width, major, minor, scratch)
        width *= 2


@inner_kernel
def _merge(rows: Ints, middle: int, major: NDArray[Any], minor: NDArray[Any], scratch: Ints) -> None:
    """Merge the sorted rows before `middle` with the sorted rows from there on."""
    for left in range(middle):
        scratch[left] = rows[left]
    left = 0
    right = middle
    while left < middle:
        place = left + right - middle
        if right < len(rows) and _precedes(rows[right], scratch[left], major, minor):
            rows[place] = rows[right]
            right += 1
        else:
            rows[place] = scratch[left]
            left += 1


@inner_kernel
def _precedes(one: np.int64, other: np.int64, major: NDArray[Any], minor: NDArray[Any]) -> bool:
    return bool(major[one] < major[other] or (major[one] == major[other] and minor[one] < minor[other]))
