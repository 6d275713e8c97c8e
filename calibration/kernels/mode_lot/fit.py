"""Mode and lot size by full-information maximum likelihood, and the pieces that every estimator shares.

With e = (ln x - L_i) / sigma_i and J the normal score of P_i, a shipment by mode i has the likelihood

    phi(e) / sigma_i  *  Phi((J + rho_i e) / sqrt(1 - rho_i^2))                      (Lee 1983)
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from calibration.estimation.likelihood import IndexLikelihood, parameter, picked
from calibration.estimation.normal import LARGEST_RHO, log_density
from calibration.estimation.results import Estimate
from calibration.estimation.search import Domain, Search
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Design, evaluate
from calibration.kernels.logit.choice_set import check_all_chosen, chosen_in, log_shares
from calibration.kernels.logit.likelihood import SAME_FOR_ALL, LogitLikelihood
from calibration.kernels.logit.tree import Tree
from calibration.kernels.mode_lot.equations import Shipments, normal_score
from scenarios.errors import InputError
from scenarios.specs.structure import Structure
from scenarios.specs.survey import Spec
from scenarios.tables.shaping import name_rows

# theta times a typical rate, at the points from which the search starts.
STARTING_DECAYS = (0.3, 1.0, -0.3)
STARTING_RHOS = (0.0, 0.5, -0.5)


@dataclass(frozen=True)
class Sample:
    """Surveyed shipments, with the mode and the lot that each had."""

    survey: Survey
    shipments: Shipments
    chosen: np.ndarray
    lot_kg: np.ndarray

    @classmethod
    def of(cls, structure: Structure, survey: Survey) -> "Sample":
        shipments = Shipments.of(structure, survey, survey.available)
        lot_kg = evaluate(structure.lot, survey, "lot")
        if (lot_kg <= 0).any():
            rows = name_rows(survey, lot_kg <= 0)
            raise InputError(
                f'lot = "{structure.lot}" should be above 0, but is not in {rows}; add a `filter`'
            )
        return cls(survey, shipments, chosen_in(structure, survey, shipments.choices), lot_kg)

    @property
    def modes(self) -> list[str]:
        return list(self.shipments.structure.alternatives)

    @property
    def own(self) -> tuple[np.ndarray, np.ndarray]:
        """Picks each shipment's own mode from an array with a row for each mode."""
        return self.chosen, np.arange(len(self.chosen))

    @property
    def typical_rate(self) -> float:
        rates = self.shipments.rates
        return (
            1.0
            if rates is None
            else float(np.sqrt(np.mean(rates[self.shipments.choices.available] ** 2))) or 1.0
        )

    def check(self, spec: Spec) -> None:
        check_all_chosen(spec, self.chosen)
        for position, mode in enumerate(self.modes):
            if np.ptp(self.lot_kg[self.chosen == position]) == 0 and f"sigma_{mode}" not in spec.fixed:
                raise InputError(
                    f"every lot sent by '{mode}' is the same, so sigma_{mode} has no estimate; fix it"
                )

    def merged(self, designs: list[Design]) -> Design:
        """From a design for each mode, the one in which each shipment has the terms of its own mode."""
        names = list(dict.fromkeys(name for design in designs for name in design.names))
        columns = np.zeros((len(names), len(self.chosen)))
        for position, design in enumerate(designs):
            columns[[names.index(name) for name in design.names]] += design.columns * (
                self.chosen == position
            )
        return Design(names, columns)

    def per_mode(self, kind: str) -> Design:
        return picked([f"{kind}_{mode}" for mode in self.modes], self.chosen)

    def mode_designs(self) -> list[Design]:
        """The indices of the mode choice: each B_i, then theta times a typical rate if there are rates."""
        decay = (
            [] if self.shipments.rates is None else [parameter("theta", len(self.chosen), self.typical_rate)]
        )
        return [*self.shipments.choices.designs, *decay]

    def mode_rows(self, indices: np.ndarray, eta: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The log probability of each shipment's mode, and its slopes in the indices of `mode_designs`."""
        count = len(self.modes)
        rates = self.shipments.rates
        relative = 0.0 if rates is None else rates / self.typical_rate
        decay = 1.0 if rates is None else np.exp(-indices[count] * relative)
        utilities = (indices[:count] + eta) * decay
        log_p, _ = log_shares(np.where(self.shipments.choices.available, utilities, -np.inf))
        surprise = -np.exp(log_p)
        surprise[self.own] += 1
        if rates is None:
            return log_p[self.own], surprise
        return log_p[self.own], np.vstack([surprise * decay, -(surprise * utilities * relative).sum(axis=0)])

    def mode_likelihood(self, eta: np.ndarray | float = 0.0) -> IndexLikelihood:
        return IndexLikelihood(
            self.mode_designs(), lambda indices: self.mode_rows(indices, eta), self.survey.weight
        )


def fit_modes(spec: Spec, sample: Sample) -> Estimate:
    """The first step of every estimator: the logit alone, with eta = 0."""
    if not spec.has_rates:
        logit = LogitLikelihood(Tree.of(spec), sample.shipments.choices, sample.chosen, sample.survey.weight)
        search = Search(logit, spec.parameters)
        search.check_terms(SAME_FOR_ALL)
        return search.estimate([{}], sample.survey)
    search = Search(sample.mode_likelihood(), spec.parameters)
    search.check_terms()
    starts = [search.explore({}, hold={"theta": decay / sample.typical_rate}) for decay in STARTING_DECAYS]
    return search.estimate(starts, sample.survey)


def regress(spec: Spec, design: Design, outcome: np.ndarray, sample: Sample) -> tuple[Estimate, np.ndarray]:
    """Least squares within the spec's limits, and its residuals."""
    size = float(outcome.std()) or 1.0

    def rows(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residual = outcome / size - indices
        return -0.5 * residual[0] ** 2, residual

    likelihood = IndexLikelihood([Design(design.names, design.columns / size)], rows, sample.survey.weight)
    search = Search(likelihood, spec.parameters)
    search.check_terms("is 0 in every shipment by the modes that have it")
    estimate = search.estimate([{}], sample.survey)
    return estimate, outcome - design.index(estimate.values)


def sigmas(sample: Sample, residuals: np.ndarray) -> dict[str, float]:
    """The root mean square residual of each mode."""
    design = sample.per_mode("sigma")
    weight = sample.survey.weight
    found = np.sqrt(design.columns @ (weight * residuals**2) / (design.columns @ weight))
    return dict(zip(design.names, found.tolist(), strict=True))


def full_information(spec: Spec, sample: Sample) -> Estimate:
    log_lot = np.log(sample.lot_kg)
    lots = sample.merged(sample.shipments.lots)
    sigma = sample.per_mode("sigma")
    rho = sample.per_mode("rho")

    def rows(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_p, mode_slopes = sample.mode_rows(indices[:-3])
        loglike, by_log_p, *others = _copula_rows(log_p, log_lot - indices[-3], indices[-2], indices[-1])
        return loglike, np.vstack([by_log_p * mode_slopes, *others])

    plain, residuals = regress(spec, lots, log_lot, sample)
    separate = fit_modes(spec, sample).values | plain.values | sigmas(sample, residuals)
    bounds = dict.fromkeys(sigma.names, (1e-3, np.inf)) | dict.fromkeys(
        rho.names, (-LARGEST_RHO, LARGEST_RHO)
    )
    likelihood = IndexLikelihood([*sample.mode_designs(), lots, sigma, rho], rows, sample.survey.weight)
    search = Search(likelihood, spec.parameters, Domain(bounds))
    # rho = 0 is often a false peak, so the search also starts on either side of it.
    starts = [separate | dict.fromkeys(rho.names, value) for value in STARTING_RHOS]
    best = search.estimate(starts, sample.survey)
    if not best.failures:
        # Each mode can have a peak for either sign of its rho.
        flips = [{name: -best.values[name]} for name in rho.names if name in search.free]
        best = search.estimate(
            [best.values, *(search.explore(best.values, flip) for flip in flips)], sample.survey
        )
    if any(abs(best.values[name]) > 0.99 for name in {*rho.names} & {*search.free}):
        best.warnings.append(
            "A correlation this near 1 usually means that the log lots are far from normal, as when they are "
            'rounded or capped. The estimator "two_step" does not assume that they are normal.'
        )
    return best


def _copula_rows(
    log_p: np.ndarray, residual: np.ndarray, sigma: np.ndarray, rho: np.ndarray
) -> list[np.ndarray]:
    """Lee's log-likelihood, and its slopes in the mode's log probability, the lot index, sigma and rho."""
    error = residual / sigma
    score = normal_score(log_p)
    spread = np.sqrt(1 - rho**2)
    given_lot = (score + rho * error) / spread
    log_choice = log_ndtr(given_lot)
    pull = np.exp(log_density(given_lot) - log_choice) / spread
    by_error = pull * rho - error
    return [
        log_density(error) - np.log(sigma) + log_choice,
        pull * np.exp(np.maximum(log_p, -700.0) - log_density(score)),
        -by_error / sigma,
        -(by_error * error + 1) / sigma,
        pull * (error + rho * score) / spread**2,
    ]
