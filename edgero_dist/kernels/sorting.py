"""Sorting and heaps that allocate nothing."""

import numpy as np

from edgero_dist.kernels.compiler import allocating, inner
from edgero_dist.problem.arrays import Floats, Ints


@allocating
def indices(count: int) -> Ints:
    order = np.empty(count, np.int64)
    for i in range(count):
        order[i] = i
    return order


@inner
def sort_falling(order: Ints, key: Floats) -> None:
    """Sort indices by falling key, ties by index.

    A Shell sort: it allocates nothing, is quick on the last call's order, and compiles seconds
    sooner than argsort.
    """
    gap = 1
    while gap * 9 < len(order):
        gap = gap * 3 + 1
    while gap > 0:
        for position in range(gap, len(order)):
            item, slot = order[position], position
            while slot >= gap:
                other = order[slot - gap]
                if key[other] > key[item] or (key[other] == key[item] and other < item):
                    break
                order[slot] = other
                slot -= gap
            order[slot] = item
        gap //= 3


@inner
def sift_down(heap: Ints, key: Floats, position: int, size: int) -> None:
    """Restore a binary heap of indices, whose least key is first, below one position."""
    item = heap[position]
    while 2 * position + 1 < size:
        child = 2 * position + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[item]:
            break
        heap[position], position = heap[child], child
    heap[position] = item


@inner
def sift_up(heap: Ints, key: Floats, position: int) -> None:
    """Restore such a heap above one position."""
    item = heap[position]
    while position > 0 and key[heap[(position - 1) // 2]] > key[item]:
        heap[position], position = heap[(position - 1) // 2], (position - 1) // 2
    heap[position] = item
