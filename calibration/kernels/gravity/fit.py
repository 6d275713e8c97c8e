"""The three-step fit of the gravity model, on those cells of a flow matrix that are known.

1. β, such that flows between zones have the observed mean impedance (mean log impedance, for power decay).
2. A factor for each zone, such that its internal flow is the observed one.
3. A factor for each pair of blocks, such that the flows between them are the observed ones.

Once internal flows are met, those between zones have their own totals and can be balanced alone. So step 2
has a closed form, and is taken last, where step 3 cannot undo it.
"""

from dataclasses import dataclass, field

import numpy as np

from calibration.kernels.gravity.balancing import balance
from scenarios.errors import InputError

_STEEPEST = 100.0  # β × the spread of the separation, beyond which flows are all but a least-cost assignment
_BLOCK_ROUNDS = 1000
_BLOCK_TOLERANCE = 1e-8  # as a share of all tonnes
# A zone that trades with no other is treated as if this share of its internal flow did.
_LEAK = 1e-9


@dataclass
class Pattern:
    """T_ij = u_i v_j weight_ij, for every pair of different zones, known or not."""

    weight: np.ndarray
    u: np.ndarray
    v: np.ndarray

    @property
    def flows(self) -> np.ndarray:
        return np.asarray(self.u[:, None] * self.weight * self.v)


@dataclass
class Slope:
    beta: float
    se: float = np.nan
    robust_se: float = np.nan
    failures: list[str] = field(default_factory=list)


class Interzonal:
    """The `known` flows between different zones, and what β multiplies in each (inf: unreachable)."""

    def __init__(self, observed: np.ndarray, separation: np.ndarray, known: np.ndarray) -> None:
        self.reachable = np.isfinite(separation) & ~np.eye(len(observed), dtype=bool)
        self.known = known & self.reachable
        self.observed = np.where(self.known, observed, 0.0)
        if np.count_nonzero(self.observed) < 3:
            raise InputError("fewer than three pairs of different zones have tonnes; add flows")
        self.separation = np.where(np.isfinite(separation), separation, 0.0)
        self._totals = self.observed.sum(axis=1), self.observed.sum(axis=0)
        self._least = self.separation[self.known].min()

    def deterrence(self, beta: float) -> np.ndarray:
        """f for every pair, a zone with itself included, up to a common factor."""
        return np.exp(np.clip(-beta * (self.separation - self._least), -250, 250))

    def pattern(self, beta: float, factors: np.ndarray | float = 1.0) -> Pattern:
        weight = self.deterrence(beta) * self.reachable * factors
        return Pattern(weight, *balance(weight * self.known, *self._totals))

    def slope(self) -> Slope:
        """Step 1. The estimate is also the Poisson maximum-likelihood one with a term for each zone."""

        def excess(beta: float) -> float:
            return float(((self.pattern(beta).flows - self.observed) * self.separation)[self.known].sum())

        spread = float(self.separation[self.known].std())
        noise = 1e-7 * spread * self.observed.sum()
        if not spread or excess(-0.1 / spread) - excess(0.1 / spread) < noise:
            return Slope(0.0, failures=["Not identified: the zones' totals alone fix the mean impedance."])
        near = 0.0
        far = (1.0 if excess(0) > 0 else -1.0) / spread
        while np.sign(far) * excess(far) > -noise:
            near = far
            far = 2 * far
            if abs(far) * spread > _STEEPEST:
                text = "The flows are as short, or as long, as the totals allow, so beta grows for ever."
                return Slope(near, failures=[text])
        from scipy.optimize import brentq  # slow to import, and no simulation needs it

        beta = float(brentq(excess, near, far, xtol=1e-10 / spread))
        return Slope(beta, *self._errors(beta, 1e-3 / spread))

    def block_factors(self, beta: float, block: np.ndarray, count: int) -> tuple[np.ndarray, float]:
        """Step 3: k by pair of blocks, and the largest miss in a block flow as a share of all tonnes.

        `block` is each zone's, from 0 to `count` − 1. Where the data say nothing, k is 1.
        """
        member = np.eye(count)[block]
        spread = np.ix_(block, block)
        weight = self.deterrence(beta) * self.known
        target = member.T @ self.observed @ member
        factors = np.ones((count, count))
        v = None
        for _ in range(_BLOCK_ROUNDS):
            scaled = weight * factors[spread]
            u, v = balance(scaled, *self._totals, start=v)
            reached = member.T @ (u[:, None] * scaled * v) @ member
            if (miss := np.abs(reached - target).max() / target.sum()) < _BLOCK_TOLERANCE:
                break
            factors *= np.divide(target, reached, out=np.ones(target.shape), where=reached > 0)
        return factors, float(miss)

    def own_factors(self, beta: float, pattern: Pattern, internal: np.ndarray) -> np.ndarray:
        """Step 2. A zone whose `internal` flow is unknown, or that has no trade at all, gets the median."""
        deterrence = self.deterrence(beta)
        with np.errstate(all="ignore"):
            u = np.where(pattern.u > 0, pattern.u, _LEAK * internal / (deterrence @ pattern.v))
            v = np.where(pattern.v > 0, pattern.v, _LEAK * internal / (pattern.u @ deterrence))
            factors = internal / (u * v * deterrence.diagonal())
        told = np.isfinite(factors)
        usual = factors[told & (factors > 0) & (pattern.u > 0) & (pattern.v > 0)]
        return np.where(told, factors, np.median(usual) if usual.size else 1.0)

    def _errors(self, beta: float, step: float) -> tuple[float, float]:
        """Quasi-Poisson and sandwich errors. A cell's leverage is how its log flow moves with β."""
        fitted, below, above = (self.pattern(beta + move).flows for move in (0, -step, step))
        cells = self.known & (np.minimum(below, above) > 0)
        leverage = np.log(below[cells] / above[cells]) / (2 * step)
        fitted, residual = fitted[cells], (self.observed - fitted)[cells]
        information = fitted @ leverage**2
        spare = max(cells.sum() - sum(map(np.count_nonzero, self._totals)), 1)
        dispersion = (residual**2 / fitted).sum() / spare
        return float(np.sqrt(dispersion / information)), float(
            np.linalg.norm(residual * leverage) / information
        )
