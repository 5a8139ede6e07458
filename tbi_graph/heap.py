"""A binary min-heap in arrays that the caller owns, for searches that must not allocate.

The heap is the first `size` entries of `keys` and `items`. The item with the least key is at index 0.
"""

from tbi_graph.arrays import Floats, Ints, inner_kernel


@inner_kernel
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item to a heap of `size` items, and return the new size. The arrays must have room for it."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if keys[parent] <= key:
            break
        keys[hole] = keys[parent]
        items[hole] = items[parent]
        hole = parent
    keys[hole] = key
    items[hole] = item
    return size + 1


@inner_kernel
def drop_least(keys: Floats, items: Ints, size: int) -> int:
    """Remove the item at index 0 from a heap of `size` items, and return the new size."""
    size -= 1
    last_key = keys[size]
    last_item = items[size]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        # Take the lesser child without a branch, which would often be mispredicted.
        # At the heap's end, `keys[child + 1]` is `last_key`, and choosing it ends the loop.
        child += keys[child + 1] < keys[child]
        if keys[child] >= last_key:
            break
        keys[hole] = keys[child]
        items[hole] = items[child]
        hole = child
    keys[hole] = last_key
    items[hole] = last_item
    return size
