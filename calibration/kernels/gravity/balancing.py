"""Scale the rows and columns of a matrix to given totals."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

TOLERANCE = 1e-8
_SWEEPS = 150
_NEWTON_STEPS = 300


def balance(
    weight: np.ndarray, supply: np.ndarray, demand: np.ndarray, start: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """u and v such that u_i weight_ij v_j has these row and column totals, which must have the same sum.

    A total of 0 gets a factor of 0. Every other row and column needs a weight above 0 somewhere among the
    rest. `start` is an earlier v.
    """
    u = np.zeros(len(supply))
    v = np.zeros(len(demand))
    rows = np.flatnonzero(supply > 0)
    columns = np.flatnonzero(demand > 0)
    if not (rows.size and columns.size):
        return u, v
    if (rows.size, columns.size) != weight.shape:
        weight = weight[np.ix_(rows, columns)]
        supply = supply[rows]
        demand = demand[columns]

    across = np.ones(len(columns)) if start is None else start[columns]
    arriving = supply / (weight @ across) @ weight
    for _ in range(_SWEEPS):
        across = demand / arriving
        arriving = supply / (weight @ across) @ weight
        if np.abs(across * arriving / demand - 1).max() < TOLERANCE:
            break
    else:
        across = _newton(weight, supply, demand, across)
    u[rows] = supply / (weight @ across)
    v[columns] = across
    return u, v


def _newton(weight: np.ndarray, supply: np.ndarray, demand: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Sweeps crawl when zones trade mostly with themselves. The totals are met at the minimum of a convex
    function of log v, which Newton's method finds in a few steps."""
    for _ in range(_NEWTON_STEPS):
        shares = weight * v
        shares /= shares.sum(axis=1, keepdims=True)
        arriving = supply @ shares
        excess = arriving - demand
        if (error := np.abs(excess / demand).max()) < TOLERANCE:
            break
        scaled = shares * np.sqrt(supply)[:, None]
        hessian = -(scaled.T @ scaled)
        # The ridge keeps a step short along directions in which nothing responds yet.
        hessian[np.diag_indices(len(v))] += arriving + (0.1 * error + 1e-12) * demand
        step = -cho_solve(cho_factor(hessian, overwrite_a=True, check_finite=False), excess)
        step /= max(np.abs(step).max() / 20, 1)
        while np.abs(step).max() > 1e-6 and supply @ np.log(shares @ np.exp(step)) > demand @ step:
            step /= 2
        v = v * np.exp(step)
        v = np.maximum(v / v.max(), 1e-200)
    return v
