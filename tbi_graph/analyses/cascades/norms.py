"""What is normal: counts of speeds by edge and time of day. They add up over days, and subtract exactly."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.ndimage import convolve1d

from tbi_graph.analyses.cascades.kde import BINS
from tbi_graph.analyses.cascades.observations import Observations
from tbi_graph.analyses.cascades.options import DAY_MIN
from tbi_graph.arrays import Floats, Ints, ratio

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
        return Norms(
            counts=self.counts + sign * other.counts,
            milliseconds=self.milliseconds + sign * other.milliseconds,
            centimetres=self.centimetres + sign * other.centimetres,
        )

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

    def totals(self, edges: Ints, slots: slice) -> tuple[Floats, Floats]:
        """Return the seconds spent and the metres driven on each of some edges, in some slots of all the days."""
        seconds = self.milliseconds[edges][:, slots].sum(axis=1) / _MS_PER_S
        metres = self.centimetres[edges][:, slots].sum(axis=1) / _CM_PER_M
        return seconds, metres

    def usual_pace(self, edges: Ints) -> Floats:
        """Return seconds a metre, with a row for each of some edges and a column for each slot.

        Where the history is thin it is pooled over more of the day. Where there is none, the pace is NaN.
        """
        seconds = self.milliseconds[edges].toarray() / _MS_PER_S
        metres = self.centimetres[edges].toarray() / _CM_PER_M
        pace = np.full(seconds.shape, np.nan, np.float32)
        for width in _POOLED_SLOTS:
            pooled_s = convolve1d(seconds, np.ones(width), axis=1, mode="wrap")
            pooled_m = convolve1d(metres, np.ones(width), axis=1, mode="wrap")
            needed_m = _FEWEST_METRES_IN_A_DAY if width == _WHOLE_DAY_SLOTS else _FEWEST_METRES
            pace = np.where(np.isnan(pace) & (pooled_m >= needed_m), ratio(pooled_s, pooled_m), pace)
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
