"""Sorting and selecting for compiled code. Numba's own take seconds to compile."""

import numpy as np
from numba.extending import register_jitable


@register_jitable
def rising(values: np.ndarray) -> np.ndarray:
    """Return the positions of the values in rising order. Equal values keep their order.

    This is a merge sort. Python can call it too, but should do so only for a few values.
    """
    count = len(values)
    order = np.empty(count, np.int64)
    merged = np.empty(count, np.int64)
    for position in range(count):
        order[position] = position
    width = 1
    while width < count:
        for first in range(0, count, 2 * width):
            middle = min(first + width, count)
            end = min(first + 2 * width, count)
            left = first
            right = middle
            for position in range(first, end):
                if right == end or (left < middle and values[order[left]] <= values[order[right]]):
                    merged[position] = order[left]
                    left += 1
                else:
                    merged[position] = order[right]
                    right += 1
        spare = order
        order = merged
        merged = spare
        width *= 2
    return order


@register_jitable
def nth_least(values: np.ndarray, rank: int) -> float:
    """Return the value that has this place in rising order, counted from 0. The values are reordered.

    This is Hoare's selection, whose time grows only in proportion to their number.
    """
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = values[(low + high) // 2]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if rank > right:
            low = left
        if rank < left:
            high = right
    return float(values[rank])
