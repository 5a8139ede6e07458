"""What is normal: counts of speeds by edge and time of day. They add up over days, and subtract exactly."""

import operator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from tbi_graph.analyses.cascades.kde import BINS
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN
from tbi_graph.arrays import Floats, Ints, SparseRows, inner_kernel, kernel, kernel_part

SLOT_MIN = 5
SLOTS = DAY_MIN // SLOT_MIN
_WHOLE_DAY_SLOTS = SLOTS - 1  # the widest pooling that has a middle slot
_POOLED_SLOTS = (3, 9, 27, _WHOLE_DAY_SLOTS)
_FEWEST_METRES = 200
_FEWEST_METRES_IN_A_DAY = 1
_MS_PER_S = 1000
_CM_PER_M = 100


@dataclass(frozen=True)
class Norms:
    """The observations of some days, summed. Each matrix holds whole numbers, and has a row for each edge."""

    counts: sparse.csr_array
    """The number of passages, by when they began, in the column `slot * BINS + speed_bin`."""
    milliseconds: sparse.csr_array
    """The time spent, with a column for each slot."""
    centimetres: sparse.csr_array
    """The distance driven, with a column for each slot."""

    @classmethod
    def of(cls, observations: Observations) -> Self:
        """Return the norms of one day."""
        slot = observations.minute // SLOT_MIN
        speed_bin = np.rint(observations.speed_kmh).clip(max=BINS - 1).astype(np.int64)
        return cls(
            counts=_summed(
                observations,
                (observations.earlier_minute < 0).astype(np.float64),
                slot * BINS + speed_bin,
                SLOTS * BINS,
            ),
            milliseconds=_summed(observations, observations.seconds * _MS_PER_S, slot, SLOTS),
            centimetres=_summed(observations, observations.metres * _CM_PER_M, slot, SLOTS),
        )

    def plus(self, other: "Norms", sign: int = 1) -> "Norms":
        """Return the norms with those of other days added, or with a sign of -1 taken away."""
        combine = operator.add if sign > 0 else operator.sub
        return Norms(**{name: combine(matrix, getattr(other, name)) for name, matrix in vars(self).items()})

    def to_arrays(self) -> dict[str, Ints]:
        """Return the stored form: the three CSR arrays of each matrix."""
        arrays = {}
        for name, matrix in vars(self).items():
            arrays[f"{name}_data"] = matrix.data
            arrays[f"{name}_indices"] = matrix.indices
            arrays[f"{name}_indptr"] = matrix.indptr
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Ints]) -> Self:
        """Return the norms that `to_arrays` stored."""
        return cls(
            counts=_stored_matrix(arrays, "counts", SLOTS * BINS),
            milliseconds=_stored_matrix(arrays, "milliseconds", SLOTS),
            centimetres=_stored_matrix(arrays, "centimetres", SLOTS),
        )

    def traffic(self) -> "UsualTraffic":
        """Return the times and distances in the form that `usual_totals` reads."""
        return UsualTraffic(SparseRows.of(self.milliseconds), SparseRows.of(self.centimetres))

    def usual_pace(self, edges: Ints) -> Floats:
        """Return seconds a metre, with a row for each of some edges and a column for each slot.

        Where the history is thin it is pooled over more of the day. Where there is none, the pace is NaN.
        """
        return _pooled_pace(self.milliseconds[edges].toarray(), self.centimetres[edges].toarray())


class UsualTraffic(NamedTuple):
    """The time spent and the distance driven on the other days, by edge and slot."""

    milliseconds: SparseRows
    centimetres: SparseRows


@kernel_part
def usual_totals(usual: UsualTraffic, edge: int | np.int64, first_slot: int, end_slot: int) -> tuple[float, float]:
    """Return the seconds spent and the metres driven on an edge, in some slots of all the other days."""
    seconds = _row_sum(usual.milliseconds, edge, first_slot, end_slot) / _MS_PER_S
    return seconds, _row_sum(usual.centimetres, edge, first_slot, end_slot) / _CM_PER_M


@inner_kernel
def _row_sum(matrix: SparseRows, row: int | np.int64, first: int, end: int) -> int:
    total = 0
    for entry in range(matrix.start[row], matrix.start[row + 1]):
        if first <= matrix.column[entry] < end:
            total += matrix.value[entry]
    return total


@kernel
def _pooled_pace(milliseconds: Ints, centimetres: Ints) -> Floats:
    pace = np.full(milliseconds.shape, np.nan, np.float32)
    for row in range(len(pace)):
        # Running sums over three days in a row let a span run over midnight. The day in question is the middle one.
        ms_so_far = np.cumsum(np.concatenate((milliseconds[row], milliseconds[row], milliseconds[row])))
        cm_so_far = np.cumsum(np.concatenate((centimetres[row], centimetres[row], centimetres[row])))
        for slot in range(SLOTS):
            for width in _POOLED_SLOTS:
                before, last = SLOTS + slot - width // 2 - 1, SLOTS + slot + width // 2
                metres = (cm_so_far[last] - cm_so_far[before]) / _CM_PER_M
                if metres >= (_FEWEST_METRES_IN_A_DAY if width == _WHOLE_DAY_SLOTS else _FEWEST_METRES):
                    pace[row, slot] = (ms_so_far[last] - ms_so_far[before]) / _MS_PER_S / metres
                    break
    return pace


def _summed(observations: Observations, values: Floats, column: Ints, columns: int) -> sparse.csr_array:
    """Round a value of each observation, and sum those by edge and column."""
    edges = len(observations.start) - 1
    places = (observations.edge.astype(np.int32), column.astype(np.int32))
    sums = sparse.csr_array((np.rint(values).astype(np.int64), places), (edges, columns))
    sums.eliminate_zeros()
    return sums


def _stored_matrix(arrays: dict[str, Ints], name: str, columns: int) -> sparse.csr_array:
    """Rebuild one matrix from the stored form."""
    row_start = arrays[f"{name}_indptr"]
    edges = len(row_start) - 1
    return sparse.csr_array((arrays[f"{name}_data"], arrays[f"{name}_indices"], row_start), (edges, columns))
