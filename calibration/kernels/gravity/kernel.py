"""Doubly constrained gravity (Endo, Doi, Kato and Hyodo, equations 2 to 7).

    T_ij = k_ij u_i v_j G_i A_j f(t_ij),     f(t) = exp(−βt) or t^−β

k is a zone's own factor where i = j, and elsewhere the factor of the two zones' blocks.
"""

import numpy as np

from calibration.kernels.gravity.balancing import balance
from scenarios.region.zones.codes import match_codes
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.structure import Decay

# Remote and unreachable pairs keep a sliver of weight, so that the totals can always be met.
_LEAST_LOG_WEIGHT = -60.0
_NEGLIGIBLE = 1e-12


def separation(impedance: np.ndarray, decay: Decay) -> np.ndarray:
    """What β multiplies in the exponent. Power decay counts an impedance below 1 as 1."""
    return impedance if decay == "exponential" else np.log(np.maximum(impedance, 1.0))


def distribute(
    generation: np.ndarray,
    attraction: np.ndarray,
    impedance: np.ndarray,
    beta: float,
    decay: Decay = "exponential",
    factors: np.ndarray | None = None,
) -> np.ndarray:
    """Flows whose rows sum to `generation` and whose columns sum to `attraction`, scaled to the same total.

    A zone with a total of 0 gets no flow. A pair with an infinite impedance or a factor of 0 gets none,
    unless the totals cannot be met without it.
    """
    if not (generation.any() and attraction.any()):
        return np.zeros(impedance.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = -beta * separation(impedance, decay)
        if factors is not None:
            weight += np.log(factors)
    barred = ~np.isfinite(weight)
    weight[barred] = -np.inf
    weight -= weight.max(axis=1, keepdims=True, where=attraction > 0, initial=-1e300)
    np.exp(np.clip(weight, _LEAST_LOG_WEIGHT, 0, out=weight), out=weight)
    weight[barred] = np.exp(2 * _LEAST_LOG_WEIGHT)

    u, v = balance(weight, generation, attraction * generation.sum() / attraction.sum())
    weight *= u[:, None]
    weight *= v
    weight[barred & (weight < _NEGLIGIBLE * generation[:, None])] = 0
    return weight


class Gravity:
    """Flows between zones. `impedance` is in km, minutes or utility, as the file's `impedance` says."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file

    def predict(
        self, zones: list[str], generation: np.ndarray, attraction: np.ndarray, impedance: np.ndarray
    ) -> np.ndarray:
        file = self.file
        beta = file.values["beta"] / (file.per if file.decay == "exponential" else 1)
        return distribute(generation, attraction, impedance, beta, file.decay, self.factors(zones))

    def factors(self, zones: list[str]) -> np.ndarray:
        """k for each pair. It is 1 wherever the file gives none."""
        file = self.file
        count = len(self.file.blocks)
        table = np.ones((count + 1, count + 1))
        for row, name in zip(table, file.blocks, strict=False):
            row[:count] = file.block_factors.get(name, 1.0)
        block = np.full(len(zones), count)
        for position, members in enumerate(file.blocks.values()):
            block[match_codes(zones, members) >= 0] = position
        factors = table[np.ix_(block, block)]
        own = np.array([*file.intrazonal.values(), 1.0])
        np.fill_diagonal(factors, own[match_codes(zones, list(file.intrazonal))])
        return factors
