"""Influence sets for every window at once: a bit mask of windows for each pair of edges."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Ints


class Influence(NamedTuple):
    """Pairs of edges, sorted. Bit j of a pair's `windows` says that the target is in I_j({source})."""

    source: Ints
    target: Ints
    windows: Ints

    def take(self, rows: Bools | Ints) -> "Influence":
        """Some of the pairs."""
        return Influence(self.source[rows], self.target[rows], self.windows[rows])

    def of(self, source: int) -> "Influence":
        """The pairs of one source."""
        return self.take(np.arange(*np.searchsorted(self.source, [source, source + 1])))

    def lasting(self, tau: int) -> "Influence":
        """The τ filter (Definition 3.5): keep only the windows in unbroken runs of at least τ."""
        starts = self.windows
        for _ in range(min(tau - 1, 64 * starts.shape[1])):
            starts = starts & _earlier(starts)
        windows = starts
        for _ in range(tau - 1 if starts.any() else 0):
            windows = windows | _later(windows)
        return self._replace(windows=windows).take(np.asarray(windows.any(axis=1)))


def pack(flags: Bools) -> Ints:
    """Rows of booleans as rows of 64-bit words."""
    packed = np.zeros((len(flags), -(-flags.shape[1] // 64) * 8), np.uint8)
    packed[:, : -(-flags.shape[1] // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return packed.view(np.uint64)


def unpack(windows: Ints, total: int) -> Bools:
    """The inverse of `pack`."""
    as_bytes = np.ascontiguousarray(windows).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=total, bitorder="little").view(np.bool_)


def _earlier(windows: Ints) -> Ints:
    moved = windows >> 1
    moved[:, :-1] |= windows[:, 1:] << 63
    return moved


def _later(windows: Ints) -> Ints:
    moved = windows << 1
    moved[:, 1:] |= windows[:, :-1] >> 63
    return moved
