"""Mode and lot size, chosen together. The equations are in `mode_lot_equations`."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_ndtr, ndtri

from calibration.estimation.normal import log_density
from calibration.estimation.results import Amounts, Assessment, Estimate, Shares
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Random, gumbel
from calibration.kernels.logit.choice_set import Available, best, log_shares
from calibration.kernels.mode_lot.equations import TINY, Shipments, normal_score
from calibration.kernels.mode_lot.fit import Sample, full_information
from calibration.kernels.mode_lot.steps import in_two_steps, iterated
from scenarios.parsing.expressions import Columns
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.survey import Spec

Sampler = Callable[[Random], tuple[np.ndarray, np.ndarray]]

SMALLEST_LOT_KG = 0.001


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

    def sampler(self, table: Columns, available: Available = None, copies: int = 1) -> Sampler:
        """Return `draw` as a function of `random` alone, for drawing many times from one table.

        Each call draws so many `copies` of the first shipment, then of the second, and so on.
        """
        shipments = Shipments.of(self.file, table, available)
        if self.file.estimator == "iterated":
            return lambda random: self._draw_with_eta(shipments, copies, random)
        utilities = shipments.utilities(self.values)
        log_p, _ = log_shares(utilities)
        lots = shipments.lot_indices(self.values, log_p)

        # A mode that nobody is offered needs no random numbers.
        on_offer = np.flatnonzero(np.isfinite(utilities).any(axis=1))
        if not on_offer.size:
            on_offer = np.arange(len(self.alternatives))
        utilities, log_p, lots = (each[on_offer].repeat(copies, axis=1) for each in (utilities, log_p, lots))
        sigma = self.by_mode("sigma")[on_offer]
        rho = self.by_mode("rho")[on_offer]
        if len(on_offer) == 1:
            only = on_offer.item()
            modes = np.where(np.isfinite(utilities[0]), only, -1)
            return lambda random: (modes, self._draw_lot(only, lots[0], sigma[0], rho[0], random))
        count = utilities.shape[1]

        def sample(random: Random) -> tuple[np.ndarray, np.ndarray]:
            uniforms = np.array([random(self.alternatives[mode]) for mode in on_offer])
            felt = utilities + gumbel(uniforms)
            chosen = best(felt)
            own = chosen * count + np.arange(count)  # the chosen mode's place in a flattened array
            error = ndtri(random("lot/size"))
            if rho.any():
                winner = np.where(chosen < 0, 0.0, felt.take(own))
                felt.put(own, -np.inf)
                lean = leaning(log_p.take(own), winner - felt.max(axis=0), uniforms.take(own))
                error = rho[chosen] * lean + np.sqrt(1 - rho**2)[chosen] * error
            mode = np.where(chosen < 0, -1, on_offer[chosen])
            return mode, self.to_kg(lots.take(own) + sigma[chosen] * error)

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

    def assess(self, survey: Survey) -> Assessment:
        """The mode beside its probabilities, and the lot beside its mean given the mode that was chosen."""
        sample = Sample.of(self.file, survey)
        weight = survey.weight
        probabilities = self.predict(survey, survey.available).T
        lot_kg, log_lot = self._expected_lots(sample)
        return {
            "choice": Shares(
                self.alternatives, sample.chosen, probabilities, weight, sample.shipments.choices.available
            ),
            "lot": Amounts(sample.lot_kg, lot_kg, weight),
            "log lot": Amounts(np.log(sample.lot_kg), log_lot, weight),
        }

    @staticmethod
    def fit(spec: Spec, survey: Survey) -> Estimate:
        sample = Sample.of(spec, survey)
        sample.check(spec)
        estimate = {"fiml": full_information, "iterated": iterated}.get(spec.estimator, in_two_steps)(
            spec, sample
        )
        if spec.follows_roy or spec.lot_scale == "linear":
            estimate.keys["outcome_range"] = [float(sample.lot_kg.min()), float(sample.lot_kg.max())]
        return estimate

    def _expected_lots(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The mean lot and the mean log lot. For a linear equation, the second is the log of the first."""
        shipments = sample.shipments
        own = sample.own
        if self.file.estimator == "iterated":
            etas, weights = np.array(self.etas()).T
            chances = np.array([log_shares(shipments.utilities(self.values, eta))[0][own] for eta in etas])
            eta = etas @ np.exp(log_shares(chances + np.log(weights)[:, None])[0])
            lot = shipments.roy_lots(self.values, eta)[own]
        else:
            log_p, _ = log_shares(shipments.utilities(self.values))
            lot = shipments.lot_indices(self.values, log_p)[own]
        if not self.log_lots:
            return self.to_kg(lot), np.log(self.to_kg(lot))
        sigma = self.by_mode("sigma")[sample.chosen]
        rho = self.by_mode("rho")[sample.chosen]
        score = normal_score(log_p[own])
        log_mean = lot + sigma**2 / 2 + log_ndtr(score + rho * sigma) - log_ndtr(score)
        return self.to_kg(log_mean), lot + sigma * rho * np.exp(log_density(score) - log_ndtr(score))

    def _draw_lot(self, mode: int, lot: np.ndarray, sigma: float, rho: float, random: Random) -> np.ndarray:
        """The same lots, with far less work, where nobody has any mode but this one."""
        error = ndtri(random("lot/size"))
        if rho:
            lean = -ndtri(np.clip(1 - random(self.alternatives[mode]), TINY, 1 - TINY))
            error = rho * lean + np.sqrt(1 - rho**2) * error
        return self.to_kg(lot + sigma * error)

    def _draw_with_eta(
        self, shipments: Shipments, copies: int, random: Random
    ) -> tuple[np.ndarray, np.ndarray]:
        eta = self.values["sigma_eta"] * ndtri(random("lot/size"))
        errors = gumbel(np.array([random(name) for name in self.alternatives]))
        mode = np.empty(len(eta), np.int64)
        lot = np.empty(len(eta))
        for copy in range(copies):
            rows = slice(copy, None, copies)
            chosen = best(shipments.utilities(self.values, eta[rows]) + errors[:, rows])
            mode[rows] = chosen
            lot[rows] = shipments.roy_lots(self.values, eta[rows])[chosen, np.arange(len(chosen))]
        return mode, self.to_kg(lot)
