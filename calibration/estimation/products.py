"""Products of arrays that have a few rows and a column for each observation.

`@` hands these to a linear algebra library, which splits them over threads. They are too small to gain from
that, and on a busy machine the threads wait for each other: a nested logit took eight times as long.
"""

import numpy as np

# OpenBLAS keeps a matrix product with fewer multiplications than this on one thread.
ONE_THREAD = 250_000


def total(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """values @ weight"""
    return np.einsum("...n,n->...", values, weight)


def combine(coefficients: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """coefficients @ rows"""
    return np.einsum("k,kn->n", coefficients, rows)


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """first @ second.T"""
    result = np.zeros((len(first), len(second)))
    size = min(max(ONE_THREAD // max(result.size, 1), 32), 8192)
    for start in range(0, first.shape[1], size):
        result += first[:, start : start + size] @ second[:, start : start + size].T
    return result
