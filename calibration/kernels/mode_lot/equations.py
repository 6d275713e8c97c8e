"""The equations of mode and lot size (Mizokami, Kakimoto and Takebayashi).

The mode is a logit in V_i = (B_i + eta) exp(-theta t_i), where B_i is the `utility` and t_i the `rate`.
Without rates, V_i = B_i. The lot x_i depends on the estimator that made the kernel:

    fiml            ln x_i = L_i + sigma_i e, with a normal copula between e and the choice (Lee)
    two_step        x_i or ln x_i = L_i + sum of tau_ij C_ij + sigma_i e
    least_squares   the same without the selection terms C
    restricted      x_i = (theta B_i - beta_i) / theta_i + sum of tau_ij C_ij + sigma_i e
    iterated        x_i = (theta (B_i + eta) - beta_i) / theta_i, with eta normal

L_i is the `lot` index and e is standard normal. Only `iterated` has an eta.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri_exp

from calibration.estimation.terms import Design, Values, evaluate
from calibration.kernels.logit.choice_set import Available, ChoiceSet
from scenarios.errors import InputError, Problems
from scenarios.parsing.expressions import Columns
from scenarios.specs.structure import Structure, tau_name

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
        rates = []
        lots = []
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


def normal_score(log_p: np.ndarray) -> np.ndarray:
    """Lee's J: the point below which a standard normal has the mode's probability."""
    return ndtri_exp(np.clip(log_p, -700.0, -TINY))
