"""A binary heap of small numbers, ordered by an array of keys, for kernels."""

import numpy as np

from pricing.support.jit import step


@step
def push(heap: np.ndarray, size: int, key: np.ndarray, item: int) -> None:
    while size > 0 and key[heap[(size - 1) >> 1]] > key[item]:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = item


@step
def pop(heap: np.ndarray, size: int, key: np.ndarray) -> None:
    """Remove the top of a heap that then has `size` items."""
    item, place = heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and key[heap[child + 1]] < key[heap[child]]
        if key[item] <= key[heap[child]]:
            break
        heap[place], place = heap[child], child
    heap[place] = item
