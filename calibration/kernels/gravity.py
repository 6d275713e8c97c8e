"""Doubly constrained gravity: T_ij = u_i v_j G_i A_j f(c_ij)."""

from typing import Literal

import numpy as np

_TOLERANCE = 1e-8
_MAX_SWEEPS = 2000
# Remote pairs keep a sliver of weight, so that the totals can always be met.
_LEAST_LOG_WEIGHT = -60.0


def distribute(
    generation: np.ndarray,
    attraction: np.ndarray,
    impedance: np.ndarray,
    beta: float,
    decay: Literal["exponential", "power"] = "exponential",
) -> np.ndarray:
    """Flows whose rows sum to `generation` and whose columns sum to `attraction`, scaled to the same total.

    f(c) is exp(−βc), or c^−β with c floored at 1. A zone with a total of 0 gets no flow.
    """
    flows = np.zeros(impedance.shape)
    rows, columns = np.flatnonzero(generation > 0), np.flatnonzero(attraction > 0)
    if not (rows.size and columns.size):
        return flows
    supply = generation[rows]
    demand = attraction[columns] * supply.sum() / attraction.sum()
    cost = impedance[np.ix_(rows, columns)]
    log_weight = -beta * (cost if decay == "exponential" else np.log(np.maximum(cost, 1.0)))
    log_weight -= log_weight.max(axis=1, keepdims=True)
    weight = np.exp(np.maximum(log_weight, _LEAST_LOG_WEIGHT))

    u = supply / weight.sum(axis=1)
    for _ in range(_MAX_SWEEPS):
        v = demand / (u @ weight)
        u = supply / (weight @ v)
        if np.abs(v * (u @ weight) / demand - 1).max() < _TOLERANCE:
            break
    flows[np.ix_(rows, columns)] = u[:, None] * weight * v
    return flows
