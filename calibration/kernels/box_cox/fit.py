"""The estimate of a Box-Cox regression: backward elimination, standard errors and the interval of lambda."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import boxcox, chdtri

from calibration.estimation.results import Estimate
from calibration.estimation.terms import Values
from calibration.kernels.box_cox.regression import CEILING, Regression, Solution
from scenarios.specs.structure import constants_in
from scenarios.specs.survey import Spec
from scenarios.tables.shaping import name_rows

KEEP_ABOVE_T = 2.0
STORED_RESIDUALS = 100
PROFILE_POINTS = 41


def estimate(regression: Regression) -> Estimate:
    """Fit, dropping the weakest term and starting again while `eliminate` finds one with t below 2."""
    dropped = []
    while True:
        powers = regression.unit_free().best(regression.start())
        result = _at(regression, powers)
        spec = regression.spec
        errors = dict(zip(result.values, np.sqrt(np.diag(result.covariance)), strict=True))
        t = {
            n: abs(result.values[n]) / errors[n]
            for n in spec.terms
            if errors[n] and n not in constants_in(spec.terms)
        }
        weakest = min(t, key=lambda name: t[name], default="")
        if not spec.eliminate or not weakest or t[weakest] >= KEEP_ABOVE_T or len(spec.terms) == 1:
            break
        dropped.append(f"Dropped {weakest}, whose t was {t[weakest]:.2f}.")
        regression = regression.without(weakest)
    result.warnings = dropped + result.warnings
    result.keys |= {"terms": spec.terms, "transform": spec.transform}
    if not result.failures:
        _add_lambda_errors(result, regression, powers)
        if "lambda" in regression.ranges():
            result.profile = partial(_profile, regression, powers)
    return result


def _profile(regression: Regression, powers: Values) -> list[tuple[float, float]]:
    """The criterion along lambda, with all else at its best."""
    unit_free = regression.unit_free()
    offset = regression.merit(powers) - unit_free.merit(powers)  # the units move a likelihood by a constant
    points = sorted({*np.linspace(*regression.ranges()["lambda"], PROFILE_POINTS).tolist(), powers["lambda"]})
    merits = [unit_free.merit(unit_free.best({**powers, "lambda": power}, hold="lambda")) for power in points]
    return [(power, merit + offset) for power, merit in zip(points, merits, strict=True) if merit > -1e300]


def _at(regression: Regression, powers: Values) -> Estimate:
    """The estimate with errors that take the lambdas as known."""
    solution = regression.solve(powers)
    survey = regression.survey
    spec = regression.spec
    free = [name for name in regression.free if not _on_limit(spec, name, solution.values[name])]
    columns = solution.design.columns[[name in free for name in solution.design.names]]
    spare = survey.frequency.sum() - len(free)
    variance = solution.residuals**2 @ survey.weight / spare
    values = solution.values | {"sigma": float(np.sqrt(variance))}

    sizes = np.sqrt(columns**2 @ survey.weight)[:, None]
    inverse = np.linalg.pinv((columns / sizes * survey.weight) @ (columns / sizes).T, 1e-15) / (
        sizes * sizes.T
    )
    classical, robust = np.zeros((2, len(values), len(values)))
    at = [list(values).index(name) for name in free]
    classical[np.ix_(at, at)] = variance * inverse
    robust[np.ix_(at, at)] = inverse @ survey.spread(columns * solution.residuals) @ inverse
    classical[-1, -1] = variance / (2 * spare)
    robust[-1, -1] = survey.spread(solution.residuals[None] ** 2 - variance)[0, 0] / (
        4 * (variance or 1) * spare**2
    )

    loglike = float(solution.loglike @ survey.weight) if regression.outcome.all() else None
    result = Estimate(values, classical, robust, loglike, len(free) + len(regression.ranges()) + 1)
    result.statistics = {"r2_paper": float(solution.r2)}
    result.keys = {"residuals": _summarised(solution.residuals, survey.weight)}
    result.warnings = [
        f"{name} is held at a bound, so it has no standard error."
        for name in regression.free
        if name not in free
    ]
    _check_domain(result, regression, solution)
    return result


def _on_limit(spec: Spec, name: str, value: float) -> bool:
    bounds = [spec.within_limits(name, far) for far in (-np.inf, np.inf)]
    return bool(np.isclose(value, bounds, rtol=1e-9, atol=0).any())


def _check_domain(result: Estimate, regression: Regression, solution: Solution) -> None:
    power = solution.values["lambda"]
    largest = regression.outcome.max()
    if power < 0:
        result.keys["outcome_range"] = [0.0, float(CEILING * largest)]
    if (outside := 1 + power * solution.design.index(solution.values) <= 0).any():
        result.warnings.append(
            f"The fitted value cannot be transformed back in {name_rows(regression.survey, outside)}, "
            f"and is taken as {0 if power > 0 else CEILING * largest:g} there."
        )
    if result.values["sigma"] <= 1e-11 * np.abs(boxcox(regression.outcome, power)).max():
        result.failures.append(
            f"At lambda = {power:.3g} the residuals are lost in rounding. Either the terms give the outcome "
            "exactly, or it needs other units, such that its values are nearer 1."
        )


def _summarised(residuals: np.ndarray, weight: np.ndarray) -> list[float]:
    """The mean residual in each of some classes of equal weight, for Duan's smearing."""
    order = np.argsort(residuals)
    count = min(len(residuals), STORED_RESIDUALS)
    reach, total = (
        np.append(0.0, np.cumsum(part[order]) / weight.sum()) for part in (weight, weight * residuals)
    )
    return (np.diff(np.interp(np.linspace(0, 1, count + 1), reach, total)) * count).tolist()


def _add_lambda_errors(result: Estimate, regression: Regression, powers: Values) -> None:
    """Errors of the lambdas from the profile likelihood, and what they add to those of the coefficients."""
    inside = []
    for name, (lower, upper) in regression.ranges().items():
        if lower + 1e-4 < powers[name] < upper - 1e-4:
            inside.append(name)
        else:
            result.warnings.append(f"{name} is at the end of the range searched, {lower:g} to {upper:g}.")
    if not inside or regression.spec.criterion == "r2":
        return
    unit_free = regression.unit_free()
    survey = regression.survey
    steps = 1e-3 * np.eye(len(inside))

    def moved(step: np.ndarray) -> dict[str, float]:
        return dict(powers) | {name: powers[name] + change for name, change in zip(inside, step, strict=True)}

    def slopes(of: Callable[[Values], np.ndarray], around: np.ndarray | float = 0.0) -> np.ndarray:
        return np.array([of(moved(around + step)) - of(moved(around - step)) for step in steps]) / 2e-3

    def rows(powers: Values) -> np.ndarray:
        return unit_free.solve(powers).loglike

    curvature = np.array([slopes(rows, -step) - slopes(rows, step) for step in steps]) @ survey.weight / 2e-3
    if np.linalg.eigvalsh(curvature)[0] < 1e-5:
        result.failures.append(
            f"Not identified: the likelihood has no peak in {', '.join(inside)}; fix a lambda."
        )
        return
    classical = np.linalg.inv(curvature)
    robust = classical @ survey.spread(slopes(rows)) @ classical
    follows = slopes(lambda powers: np.array(list(_at(regression, powers).values.values())))
    result.joint = result.robust + follows.T @ robust @ follows
    at = np.ix_(*[[list(result.values).index(name) for name in inside]] * 2)
    result.covariance[at] = classical
    result.robust[at] = robust
    if "lambda" in inside:
        result.intervals["lambda"] = _profile_interval(unit_free, powers)


def _profile_interval(regression: Regression, powers: Values) -> tuple[float, float]:
    """Where the likelihood, maximised over all else, has fallen by half the 95% point of chi-squared."""
    from scipy.optimize import brentq

    level = regression.merit(powers) - chdtri(1, 0.05) / 2

    def excess(power: float) -> float:
        return regression.merit(regression.best({**powers, "lambda": power}, hold="lambda")) - level

    lower, upper = (
        brentq(excess, end, powers["lambda"], xtol=1e-7) if excess(end) < 0 else end
        for end in regression.ranges()["lambda"]
    )
    return lower, upper
