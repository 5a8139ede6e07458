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
_POOLINGS = (3, 9, 27, SLOTS - 1)
_FEWEST_METRES = 200


@dataclass(frozen=True)
class Norms:
    """Whole numbers, with a row for each edge."""

    counts: sparse.csr_array
    """A column for each slot and speed bin."""
    milliseconds: sparse.csr_array
    centimetres: sparse.csr_array
    """Spent and driven, with a column for each slot."""

    @classmethod
    def of(cls, observations: Observations) -> Self:
        """One day's."""
        edges, slot = len(observations.start) - 1, observations.minute // SLOT_MIN
        speed_bin = np.rint(observations.speed_kmh).clip(max=BINS - 1).astype(np.int64)

        def summed(values: Floats, column: Ints, width: int) -> sparse.csr_array:
            places = observations.edge.astype(np.int32), column.astype(np.int32)
            return sparse.csr_array((np.rint(values).astype(np.int64), places), (edges, width))

        counts = summed(np.ones(len(slot)), slot * BINS + speed_bin, SLOTS * BINS)
        return cls(
            counts, summed(observations.seconds * 1000, slot, SLOTS), summed(observations.metres * 100, slot, SLOTS)
        )

    def plus(self, other: "Norms", sign: int = 1) -> "Norms":
        """With other days added, or taken away."""
        return Norms(
            *(mine + sign * theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def to_arrays(self) -> dict[str, Ints]:
        """The stored form."""
        return {
            f"{name}_{part}": getattr(matrix, part)
            for name, matrix in vars(self).items()
            for part in ("data", "indices", "indptr")
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Ints]) -> Self:
        """Read the stored form."""
        edges, widths = (
            len(arrays["counts_indptr"]) - 1,
            {"counts": SLOTS * BINS, "milliseconds": SLOTS, "centimetres": SLOTS},
        )
        return cls(
            *(
                sparse.csr_array(
                    tuple(arrays[f"{name}_{part}"] for part in ("data", "indices", "indptr")), (edges, width)
                )
                for name, width in widths.items()
            )
        )

    def usual_pace(self, edges: Ints) -> Floats:
        """Seconds a metre, by edge and slot, pooled over more of the day where the history is thin; else NaN."""
        seconds, metres = self.milliseconds[edges].toarray() / 1000, self.centimetres[edges].toarray() / 100
        pace = np.full(seconds.shape, np.nan, np.float32)
        for width in _POOLINGS:
            taken_s, driven_m = (
                convolve1d(values, np.ones(width), axis=1, mode="wrap") for values in (seconds, metres)
            )
            enough = driven_m >= (_FEWEST_METRES if width < SLOTS - 1 else 1)
            pace = np.where(np.isnan(pace) & enough, ratio(taken_s, driven_m), pace)
        return pace
