"""A sort for compiled code. Numba's own takes seconds to compile."""

import numpy as np

from agents.state.compiling import allocating


@allocating
def rising(values: np.ndarray) -> np.ndarray:
    """The positions of the values in rising order; equal ones keep theirs. A merge sort."""
    count, width = len(values), 1
    order, merged = np.empty(count, np.int64), np.empty(count, np.int64)
    for k in range(count):
        order[k] = k
    while width < count:
        for first in range(0, count, 2 * width):
            middle, end = min(first + width, count), min(first + 2 * width, count)
            left, right = first, middle
            for k in range(first, end):
                if right == end or (left < middle and values[order[left]] <= values[order[right]]):
                    merged[k], left = order[left], left + 1
                else:
                    merged[k], right = order[right], right + 1
        order, merged, width = merged, order, 2 * width
    return order
