"""The three estimators of Mizokami, Kakimoto and Takebayashi, and least squares with no correction.

Each solves a set of equations, the sum over shipments of some moments = 0. The standard errors come from all
of those equations together, so they allow for the first step being an estimate.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calibration.estimation.products import total
from calibration.estimation.results import Estimate
from calibration.estimation.search import Search
from calibration.estimation.terms import Design, Values
from calibration.kernels.logit.choice_set import log_shares
from calibration.kernels.mode_lot.equations import selection_terms
from calibration.kernels.mode_lot.fit import Sample, fit_modes, regress, sigmas
from scenarios.specs.survey import Spec

MAX_ROUNDS = 40
# A round that moves no parameter by more than this many of its standard errors ends the iteration.
SETTLED = 1e-3


def in_two_steps(spec: Spec, sample: Sample) -> Estimate:
    """Estimators 1 (`two_step`) and 2 (`restricted`): the logit, then least squares of the lot size."""
    first = fit_modes(spec, sample)
    if first.failures:
        return first
    design, outcome = _lot_equation(spec, sample, first.values)
    second, residuals = regress(spec, design, outcome, sample)
    found = sigmas(sample, residuals)
    spreads = {name: spec.within_limits(name, value) for name, value in found.items()}
    logit = sample.mode_likelihood()
    by_mode = sample.per_mode("sigma")

    def moments(values: Values) -> np.ndarray:
        design, outcome = _lot_equation(spec, sample, values)
        residuals = outcome - design.index(values)
        scores = logit.scores(np.array([values[name] for name in logit.names]))
        excess = residuals**2 - by_mode.index(values) ** 2
        return np.vstack([scores, design.columns * residuals, by_mode.columns * excess])

    free_spreads = [value if value == found[name] else 0.0 for name, value in spreads.items()]
    sizes = np.concatenate([_errors(first), _errors(second), free_spreads])
    count = first.estimated + second.estimated + np.count_nonzero(free_spreads)
    estimate = replace(
        first,
        values=first.values | second.values | spreads,
        loglike=None,
        estimated=int(count),
        failures=second.failures,
        warnings=first.warnings + second.warnings,
        statistics={"loglike_mode": first.loglike or 0.0},
    )
    return _with_errors(estimate, moments, sizes, len(first.values), sample)


def _lot_equation(spec: Spec, sample: Sample, values: Values) -> tuple[Design, np.ndarray]:
    """The regressors of the second step, and what they are to explain."""
    shipments = sample.shipments
    modes = sample.modes
    log_p, _ = log_shares(shipments.utilities(values))
    designs = [] if spec.follows_roy else [sample.merged(shipments.lots)]
    if spec.estimator != "least_squares":
        designs.append(sample.merged([selection_terms(modes, log_p, i) for i in range(len(modes))]))
    design = Design(
        [name for part in designs for name in part.names], np.vstack([part.columns for part in designs])
    )
    if spec.follows_roy:
        return design, sample.lot_kg - shipments.roy_lots(values)[sample.own]
    return design, np.log(sample.lot_kg) if spec.lot_scale == "log" else sample.lot_kg


def iterated(spec: Spec, sample: Sample) -> Estimate:
    """Estimator 3: solve the lot equation for each shipment's eta, refit the logit with it, and repeat."""
    first = fit_modes(spec, sample)
    if first.failures:
        return first
    values, sizes, rounds, failure = _iterate(spec, sample, first.values, MAX_ROUNDS)
    warnings = list(first.warnings)
    if failure:
        solved, solved_sizes, _, unsettled = _iterate(spec, sample, _fixed_point(sample, first), 1)
        if not unsettled:
            warnings.append(f"{failure} Values at which it would stand still were solved for directly.")
            values = solved
            sizes = solved_sizes
            failure = ""

    def moments(values: Values) -> np.ndarray:
        eta = _eta(sample, values)
        logit = sample.mode_likelihood(eta)
        scores = logit.scores(np.array([values[name] for name in logit.names]))
        return np.vstack([scores, eta**2 - values["sigma_eta"] ** 2])

    spread = float(np.sqrt(np.average(_eta(sample, values) ** 2, weights=sample.survey.weight)))
    values["sigma_eta"] = spec.within_limits("sigma_eta", spread)
    free = values["sigma_eta"] == spread
    estimate = replace(
        first, values=values, loglike=None, estimated=first.estimated + free, statistics={"rounds": rounds}
    )
    estimate.failures = [failure] if failure else []
    estimate.warnings = warnings
    return _with_errors(estimate, moments, np.append(sizes, spread * free), 0, sample)


def _iterate(
    spec: Spec, sample: Sample, start: Values, most: int
) -> tuple[dict[str, float], np.ndarray, int, str]:
    """The last values and their errors in that round's logit, the number of rounds, and what went wrong."""
    values = dict(start)
    sizes = np.zeros(len(start))
    for rounds in range(1, most + 1):
        search = Search(sample.mode_likelihood(_eta(sample, values)), spec.parameters)
        peak = search.climb(values)
        if search.failures(peak):
            return (
                values,
                sizes,
                rounds,
                f"The iteration broke down: in round {rounds} the logit has no peak.",
            )
        before = values
        values = search.values(peak.x)
        sizes = np.sqrt(np.diag(search.covariance(peak)))
        if all(
            abs(values[n] - before[n]) < SETTLED * size for n, size in zip(values, sizes, strict=True) if size
        ):
            return values, sizes, rounds, ""
    return values, sizes, most, f"The iteration did not settle in {most} rounds."


def _fixed_point(sample: Sample, first: Estimate) -> dict[str, float]:
    """Values, near the first logit's, that maximise the logit given the etas which they themselves imply.

    That is where the iteration is meant to end, but such a point often repels it. A root finder has no such
    trouble. The caller must check that it succeeded.
    """
    from scipy.optimize import root  # slow to import, and needed only here

    x = np.array(list(first.values.values()))
    free = np.flatnonzero(_errors(first))
    axes = np.zeros((len(x), len(free)))
    axes[free] = np.linalg.cholesky(first.covariance[np.ix_(free, free)])

    def values(u: np.ndarray) -> dict[str, float]:
        return dict(zip(first.values, (x + axes @ u).tolist(), strict=True))

    def gradient(u: np.ndarray) -> np.ndarray:
        scores = sample.mode_likelihood(_eta(sample, values(u))).scores(x + axes @ u)
        return total(scores, sample.survey.weight) @ axes

    with np.errstate(all="ignore"):
        return values(root(gradient, np.zeros(len(free))).x)


def _eta(sample: Sample, values: Values) -> np.ndarray:
    """Equation 9, solved for eta."""
    _, budget = sample.shipments.roy_coefficients(values)
    gap = sample.lot_kg - sample.shipments.roy_lots(values)[sample.own]
    with np.errstate(all="ignore"):
        return gap * budget[sample.chosen, 0] / values["theta"]


def _errors(estimate: Estimate) -> np.ndarray:
    return np.sqrt(np.diag(estimate.covariance))


def _with_errors(
    estimate: Estimate, moments: Callable[[Values], np.ndarray], sizes: np.ndarray, first: int, sample: Sample
) -> Estimate:
    """Add the sandwich covariances of the stacked equations.

    `sizes` is the order of each parameter's error, and 0 for one that is held. The classical covariance takes
    the `first` equations, those of the logit, to be uncorrelated with the others, as they are in theory.
    """
    classical, robust = np.full((2, len(sizes), len(sizes)), np.nan if estimate.failures else 0.0)
    if not estimate.failures:
        free = np.flatnonzero(sizes)
        weight = sample.survey.weight
        x = np.array(list(estimate.values.values()))
        names = list(estimate.values)
        rows = moments(estimate.values)[free]
        scale = np.sqrt(rows**2 @ weight)[:, None]
        rows = rows / scale

        def sums(at: np.ndarray) -> np.ndarray:
            return moments(dict(zip(names, at, strict=True)))[free] / scale @ weight

        steps = np.diag(1e-4 * sizes)[free]
        slopes = np.array([sums(x + step) - sums(x - step) for step in steps]).T / 2e-4
        bread = sizes[free, None] * np.linalg.pinv(slopes)
        apart = (free < first)[:, None] == (free < first)
        classical[np.ix_(free, free)] = bread @ ((rows * weight) @ rows.T * apart) @ bread.T
        robust[np.ix_(free, free)] = bread @ sample.survey.spread(rows) @ bread.T
    return replace(estimate, covariance=classical, robust=robust)
