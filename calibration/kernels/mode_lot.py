"""Mode and lot size, chosen together (Mizokami, Kakimoto and Takebayashi).

The mode is a logit in V_i = (B_i + eta) exp(-theta t_i), where B_i is the `utility` and t_i the `rate`.
Without rates, V_i = B_i. The lot x_i depends on the estimator that made the kernel:

    fiml            ln x_i = L_i + sigma_i e, with a normal copula between e and the choice (Lee)
    two_step        x_i or ln x_i = L_i + sum of tau_ij C_ij + sigma_i e
    least_squares   the same without the selection terms C
    restricted      x_i = (theta B_i - beta_i) / theta_i + sum of tau_ij C_ij + sigma_i e
    iterated        x_i = (theta (B_i + eta) - beta_i) / theta_i, with eta normal

L_i is the `lot` index and e is standard normal. Only `iterated` has an eta.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from calibration.kernels.choice_set import Available, ChoiceSet, best, log_shares
from calibration.kernels.terms import Design, Random, Values, evaluate, gumbel
from scenarios.errors import InputError, Problems
from scenarios.expressions import Columns
from scenarios.kernel_file import KernelFile
from scenarios.spec_structure import Structure, tau_name

Sampler = Callable[[Random], tuple[np.ndarray, np.ndarray]]

SMALLEST_LOT_KG = 0.001
TINY = 1e-15


@dataclass(frozen=True)
class Shipments:
    """The evaluated expressions. Arrays have a row for each mode and a column for each shipment."""

    structure: Structure
    choices: ChoiceSet
    rates: np.ndarray | None
    lots: list[Design]

    @classmethod
    def of(cls, structure: Structure, table: Columns, available: Available = None) -> "Shipments":
        choices = ChoiceSet.of(structure, table, available)
        rates, lots = [], []
        problems = Problems()
        for offered, (name, mode) in zip(choices.available, structure.alternatives.items(), strict=True):
            with problems.catching():
                if mode.rate is not None:
                    rates.append(evaluate(mode.rate, table, f"alternatives.{name}.rate", offered))
                if not structure.follows_roy:
                    lots.append(Design.of(mode.lot, table, f"alternatives.{name}.lot", offered))
        problems.raise_if_any()
        return cls(structure, choices, np.array(rates) if rates else None, lots)

    def decay(self, values: Values) -> np.ndarray | float:
        return 1.0 if self.rates is None else np.exp(-values["theta"] * self.rates)

    def utilities(self, values: Values, eta: np.ndarray | float = 0.0) -> np.ndarray:
        """Equation 7 without its Gumbel error."""
        worth = (self.choices.indices(values) + eta) * self.decay(values)
        return np.where(self.choices.available, worth, -np.inf)

    def roy_coefficients(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """beta_i and theta_i: the coefficients of the terms that are exactly the rate and the budget."""
        rate, budget = np.zeros((2, len(self.choices.designs), 1))
        for i, mode in enumerate(self.structure.alternatives.values()):
            rate[i] = sum(values[name] for name, term in mode.utility.items() if term == mode.rate)
            budget[i] = sum(
                values[name] for name, term in mode.utility.items() if term == self.structure.budget
            )
        return rate, budget

    def roy_lots(self, values: Values, eta: np.ndarray | float = 0.0) -> np.ndarray:
        """Equation 9: the lot that Roy's identity gives for each mode."""
        rate, budget = self.roy_coefficients(values)
        if not budget.all():
            raise InputError("Roy's identity divides by each mode's budget coefficient, and one of them is 0")
        return (values["theta"] * (self.choices.indices(values) + eta) - rate) / budget

    def lot_indices(self, values: Values, log_p: np.ndarray) -> np.ndarray:
        """Equation 10 without its residual; for `fiml`, the mean log lot over choosers of every mode."""
        roy = self.structure.follows_roy
        lots = self.roy_lots(values) if roy else np.array([design.index(values) for design in self.lots])
        if self.structure.estimator in ("two_step", "restricted"):
            for i, lot in enumerate(lots):
                lot += selection_terms(list(self.structure.alternatives), log_p, i).index(values)
        return lots


def selection_terms(modes: list[str], log_p: np.ndarray, i: int) -> Design:
    """Dubin and McFadden's C_ij = P_j ln P_j / (1 - P_j) + ln P_i, for each mode j other than i."""
    log_p = np.clip(log_p, -700.0, -TINY)
    others = [j for j in range(len(modes)) if j != i]
    columns = np.exp(log_p[others]) * log_p[others] / -np.expm1(log_p[others]) + log_p[i]
    return Design([tau_name(modes[i], modes[j], len(modes)) for j in others], columns)


def leaning(log_p: np.ndarray, margin: np.ndarray, own_uniform: np.ndarray) -> np.ndarray:
    """Lee's standard normal measure of how far the errors favour the mode that won by `margin`.

    The best rival's utility less the winner's own error is logistic; this is minus its normal score. Where
    there is no rival, the winner's own error takes its place.
    """
    log_p = np.minimum(log_p, -1e-300)
    rank = expit(log_p - np.log(-np.expm1(log_p)) - margin)
    rank = np.where(np.isfinite(margin) & (log_p < -TINY), rank, 1 - own_uniform)
    return -ndtri(np.clip(rank, TINY, 1 - TINY))


class ModeLot:
    """A choice of one among the modes in `alternatives`, and of a lot size in kg."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file
        self.values = file.values
        self.alternatives = list(file.alternatives)
        self.log_lots = file.lot_scale == "log" and not file.follows_roy

    def predict(self, table: Columns, available: Available = None) -> np.ndarray:
        """Mode probabilities, a row for each shipment. The row is all 0 if nothing is available."""
        shipments = Shipments.of(self.file, table, available)
        shares = (
            weight * np.exp(log_shares(shipments.utilities(self.values, eta))[0])
            for eta, weight in self.etas()
        )
        return np.asarray(sum(shares)).T

    def etas(self) -> list[tuple[float, float]]:
        """Points and weights for averaging over eta."""
        if self.file.estimator != "iterated":
            return [(0.0, 1.0)]
        points, weights = np.polynomial.hermite_e.hermegauss(40)
        return list(zip(self.values["sigma_eta"] * points, weights / weights.sum(), strict=True))

    def draw(
        self, table: Columns, random: Random, available: Available = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each shipment's mode index and lot in kg. With nothing available: -1, and a meaningless lot."""
        return self.sampler(table, available)(random)

    def sampler(self, table: Columns, available: Available = None) -> Sampler:
        """`draw` as a function of `random` alone, for drawing many times from one table."""
        shipments = Shipments.of(self.file, table, available)
        if self.file.estimator == "iterated":
            return lambda random: self._draw_with_eta(shipments, random)
        utilities = shipments.utilities(self.values)
        log_p, _ = log_shares(utilities)
        lots = shipments.lot_indices(self.values, log_p)
        sigma, rho = self.by_mode("sigma"), self.by_mode("rho")
        rows = np.arange(utilities.shape[1])

        def sample(random: Random) -> tuple[np.ndarray, np.ndarray]:
            uniforms = np.array([random(name) for name in self.alternatives])
            felt = utilities + gumbel(uniforms)
            mode = best(felt)
            error = ndtri(random("lot/size"))
            if rho.any():
                winner = np.where(mode < 0, 0.0, felt[mode, rows])
                felt[mode, rows] = -np.inf
                lean = leaning(log_p[mode, rows], winner - felt.max(axis=0), uniforms[mode, rows])
                error = rho[mode] * lean + np.sqrt(1 - rho**2)[mode] * error
            return mode, self.to_kg(lots[mode, rows] + sigma[mode] * error)

        return sample

    def by_mode(self, kind: str) -> np.ndarray:
        """Each mode's sigma or rho; 0 where this form of the model has none."""
        shape = self.file.shape_names()
        names = (f"{kind}_{mode}" for mode in self.alternatives)
        return np.array([self.values[name] if name in shape else 0.0 for name in names])

    def to_kg(self, lot: np.ndarray) -> np.ndarray:
        """A linear equation can give a lot below zero, so lots are held within any `outcome_range`."""
        lowest, highest = self.file.outcome_range or (0.0, np.inf)
        lot_kg = np.exp(np.minimum(lot, 700.0)) if self.log_lots else lot
        return np.clip(lot_kg, max(lowest, SMALLEST_LOT_KG), highest)

    def _draw_with_eta(self, shipments: Shipments, random: Random) -> tuple[np.ndarray, np.ndarray]:
        eta = self.values["sigma_eta"] * ndtri(random("lot/size"))
        errors = gumbel(np.array([random(name) for name in self.alternatives]))
        mode = best(shipments.utilities(self.values, eta) + errors)
        return mode, self.to_kg(shipments.roy_lots(self.values, eta)[mode, np.arange(len(mode))])
