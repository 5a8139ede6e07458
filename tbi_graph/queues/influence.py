"""Influence sets for every window at once: a bit mask of windows for each pair of edges."""

from typing import NamedTuple

import numpy as np

from tbi_graph.arrays import Bools, Ints

WORD_BITS = 64


class Influence(NamedTuple):
    """Pairs of edges in which the source influences the target, sorted by source and then by target."""

    source: Ints
    target: Ints
    windows: Ints
    """Of shape (pairs, words). Bit j of a row says that the target is in I_j({source}), the set of window j."""

    def take(self, rows: Bools | Ints) -> "Influence":
        """Return the pairs in some rows."""
        return Influence(self.source[rows], self.target[rows], self.windows[rows])

    def of(self, source: int) -> "Influence":
        """Return the pairs of one source."""
        first, end = np.searchsorted(self.source, [source, source + 1])
        return self.take(np.arange(first, end))

    def lasting(self, tau: int) -> "Influence":
        """Return the pairs with only their windows in unbroken runs of at least τ: the τ filter (Definition 3.5)."""
        # Shorten every run by τ - 1 windows at its end, which erases the short ones. Then lengthen those that are left.
        windows = self.windows
        for _ in range(min(tau - 1, WORD_BITS * windows.shape[1])):
            windows = windows & _shifted_earlier(windows)
        if windows.any():
            for _ in range(tau - 1):
                windows = windows | _shifted_later(windows)
        has_windows = np.asarray(windows.any(axis=1))
        return self._replace(windows=windows).take(has_windows)


def masks_between(first: Ints, end: Ints, windows: int) -> Ints:
    """Return bit masks of shape (rows, words) that hold the windows from each `first` to just before its `end`."""
    word_start = np.arange(0, windows, WORD_BITS)

    def below(bound: Ints) -> Ints:
        unset_bits = WORD_BITS - (bound[:, None] - word_start).clip(0, WORD_BITS)
        return np.asarray(~np.uint64(0) >> unset_bits.astype(np.uint64))  # NumPy gives 0 for a shift of 64

    return below(end) & ~below(first)


def unpack(windows: Ints, total: int) -> Bools:
    """Turn bit masks of shape (rows, words) back into booleans of shape (rows, total)."""
    as_bytes = np.ascontiguousarray(windows).view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=total, bitorder="little").view(np.bool_)


def runs_of(flags: Bools) -> tuple[Ints, Ints]:
    """Return the first window of each unbroken run of true flags, and the window after its last."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]


def _shifted_earlier(windows: Ints) -> Ints:
    """Return the masks with each bit moved to the window before, across the words."""
    moved = windows >> 1
    moved[:, :-1] |= windows[:, 1:] << (WORD_BITS - 1)
    return moved


def _shifted_later(windows: Ints) -> Ints:
    """Return the masks with each bit moved to the window after, across the words."""
    moved = windows << 1
    moved[:, 1:] |= windows[:, :-1] >> (WORD_BITS - 1)
    return moved
