"""Array types, the kernel decorators, and helpers for ragged arrays."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from tbi_graph.source_digest import source_digest

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]

_Item = TypeVar("_Item")
_Function = TypeVar("_Function", bound=Callable[..., Any])
_KERNELS: list[Any] = []


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is compiled once, cached on disk, and run without the GIL.

    A newcomer waits for every compilation. NumPy's sorts, `unique` and slice assignment each add seconds to it,
    so do them before or after the kernel.
    """
    # Numba names its cache files after the function, and notices a change only in the function's own file.
    # After an upgrade, it would go on running the old code of the parts and constants that are in others.
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    _KERNELS.append(numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function))
    return cast("_Function", _KERNELS[-1])


def kernel_part(function: _Function) -> _Function:
    """Compile a function into the kernels that call it, without the costly wrapper that Python would need."""
    return cast("_Function", register_jitable(error_model="numpy")(function))


def inner_kernel(function: _Function) -> _Function:
    """Compile a `kernel_part` that allocates nothing, and returns no array.

    It skips reference counting, whose atomic operations on shared arrays make threads queue. It is inlined,
    since a call copies every array's description in a named tuple of them.
    """
    return cast("_Function", register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function))


def has_compiled() -> bool:
    """Say whether this process has compiled a kernel, for want of it in the cache."""
    return any(own.stats.cache_misses for own in _KERNELS)


def usable_cores() -> int:
    """Return the number of threads to run kernels on: `TBI_THREADS`, else every core that this process may use."""
    chosen = os.environ.get("TBI_THREADS", "")
    if chosen.isdecimal():
        return max(int(chosen), 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@kernel_part
def empty_list(example: _Item) -> list[_Item]:
    """Return an empty list for items of the example's type. In a kernel, a bare `[]` has no type that numba can see."""
    items = [example]
    items.pop()
    return items


@kernel_part
def grown(array: NDArray[Any], needed: int) -> NDArray[Any]:
    """Return a copy of a 1-D array with room for twice the `needed` rows. The new rows are not initialised."""
    larger = np.empty(2 * needed, array.dtype)
    for row in range(len(array)):
        larger[row] = array[row]
    return larger


def starts_of(groups: Ints, count: int) -> Ints:
    """Return where each group begins once rows are sorted by group, and where the last one ends.

    `groups` holds each row's group. There are at least `count` groups, so `starts_of([0, 0, 2], 4)` is
    `[0, 2, 2, 3, 3]`.
    """
    sizes = np.bincount(groups, minlength=count)
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def ranges(first: Ints, sizes: Ints) -> Ints:
    """Return the concatenation of `arange(first[i], first[i] + sizes[i])` for every i."""
    start_in_result = np.cumsum(sizes) - sizes
    return np.asarray(np.repeat(first - start_in_result, sizes) + np.arange(sizes.sum(), dtype=np.int64))


class SparseRows(NamedTuple):
    """A CSR matrix as a kernel can read it. Row r has the entries from `start[r]` to just before `start[r + 1]`."""

    start: Ints
    column: Ints
    value: NDArray[Any]

    @classmethod
    def of(cls, matrix: Any) -> "SparseRows":
        """Return the arrays of one of SciPy's CSR matrices."""
        return cls(matrix.indptr.astype(np.int64, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data)


def ratio(above: Floats | Ints, below: Floats | Ints, otherwise: float = 0.0) -> Floats:
    """Return `above / below`, with `otherwise` wherever the divisor is not positive."""
    out = np.full(np.broadcast(above, below).shape, otherwise, dtype=np.float64)
    np.divide(above, below, out=out, where=below > 0)
    return out


@kernel
def moving_sum(table: Floats, reach: int) -> Floats:
    """Return the sum along each row over `reach` columns on either side of each column. Beyond the ends are zeros."""
    sums = np.empty(table.shape)
    columns = table.shape[1]
    for row in range(len(table)):
        total = table[row, :reach].sum()
        for column in range(columns):
            if column + reach < columns:
                total += table[row, column + reach]
            sums[row, column] = total
            if column >= reach:
                total -= table[row, column - reach]
    return sums
