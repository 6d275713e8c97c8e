"""Fitting a Box-Cox regression: least squares for given lambdas, and a search over the lambdas."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox, chdtri

from calibration.identification import check_collinearity
from calibration.kernels.box_cox_transform import transformed_terms, untransform
from calibration.kernels.normal import log_density
from calibration.kernels.terms import Design, Values, evaluate, name_rows
from calibration.results import Estimate
from calibration.survey import Survey
from scenarios.errors import InputError
from scenarios.spec import Limits, Spec
from scenarios.spec_structure import constants_in

SEARCHED = {"likelihood": (-3.0, 5.0), "r2": (0.0, 5.0)}
SEARCHED_FOR_TERMS = (-3.0, 3.0)
GRID_POINTS = 33
SMALLEST_WITH_ZEROS = 0.01
KEEP_ABOVE_T = 2.0
# The inverse for a negative lambda has no limit, so predictions stop at this times the largest outcome.
CEILING = 10.0
STORED_RESIDUALS = 100


@dataclass(frozen=True)
class Solution:
    """Least squares at given lambdas. `loglike` is each row's, with the Jacobian (equations 3 and 4)."""

    values: dict[str, float]
    design: Design
    residuals: np.ndarray
    loglike: np.ndarray
    r2: float


@dataclass(frozen=True)
class Regression:
    spec: Spec
    survey: Survey
    design: Design
    outcome: np.ndarray  # with the shift

    @classmethod
    def of(cls, spec: Spec, survey: Survey) -> "Regression":
        outcome = evaluate(spec.outcome, survey, "outcome")
        if (outcome < 0).any():
            raise InputError(f"the outcome is negative in {name_rows(survey, outcome < 0)}; add a `filter`")
        if np.ptp(outcome) == 0:
            raise InputError("the outcome is the same in every row, so there is nothing to explain; check it")
        if "sigma" in spec.parameters:
            raise InputError("sigma follows from the residuals; remove it from [parameters]")
        regression = cls(spec, survey, Design.of(spec.terms, survey, "terms"), outcome + spec.shift)
        regression.check()
        return regression

    def check(self) -> None:
        spec, zero = self.spec, self.outcome == 0
        if zero.any() and spec.fixed.get("lambda", float(spec.criterion == "r2")) <= 0:
            raise InputError(
                f"the outcome is 0 in {name_rows(self.survey, zero)}, where it has no log and no "
                'likelihood; add a `shift` such as 1, `filter` those rows out, or use criterion = "r2"'
            )
        count = len(self.free) + len(self.ranges())
        if self.survey.frequency.sum() <= count:
            raise InputError(f"{self.survey.frequency.sum():g} rows are too few for {count} parameters")
        design = transformed_terms(self.design, spec.transform, self.start(), self.survey)
        columns = design.columns[[name in self.free for name in design.names]]
        check_collinearity(self.free, (columns * self.survey.weight) @ columns.T)

    @property
    def free(self) -> list[str]:
        return [name for name in self.design.names if name not in self.spec.fixed]

    def ranges(self) -> dict[str, tuple[float, float]]:
        """Each lambda that is to be found, and where to look for it."""
        usual = dict.fromkeys(self.spec.shape_names()[:-1], SEARCHED_FOR_TERMS)
        usual["lambda"] = SEARCHED[self.spec.criterion]
        ranges = {}
        for name, (lower, upper) in usual.items():
            own = self.spec.parameters.get(name, Limits())
            lower, upper = (
                lower if own.lower is None else own.lower,
                upper if own.upper is None else own.upper,
            )
            if name == "lambda" and not self.outcome.all():
                lower = max(lower, SMALLEST_WITH_ZEROS)
            if own.fixed is None and lower >= upper:
                raise InputError(
                    f"the search for {name} runs from {lower:g} to {upper:g}; give both lower and upper"
                )
            if own.fixed is None:
                ranges[name] = (lower, upper)
        return ranges

    def start(self) -> dict[str, float]:
        return {name: self.spec.within_limits(name, 1.0) for name in self.spec.shape_names()[:-1]}

    def unit_free(self) -> "Regression":
        """Measured in geometric means (equation 11), which keeps extreme powers accurate.

        This moves no lambda, provided that a constant is there to absorb it and no coefficient is limited.
        """
        if not constants_in(self.spec.terms) or self.spec.parameters.keys() & {*self.design.names}:
            return self
        columns = self.design.columns.copy()
        for name in self.spec.transform:
            columns[self.design.names.index(name)] /= _geometric_mean(columns[self.design.names.index(name)])
        outcome = self.outcome / _geometric_mean(self.outcome)
        return replace(self, design=Design(self.design.names, columns), outcome=outcome)

    def solve(self, powers: Values) -> Solution:
        power, weight = powers["lambda"], self.survey.weight
        design = transformed_terms(self.design, self.spec.transform, powers, self.survey)
        target = boxcox(self.outcome, power)
        values = self._least_squares(design, target) | dict(powers)
        index = design.index(values)
        with np.errstate(all="ignore"):
            sigma = np.sqrt(np.average((target - index) ** 2, weights=weight))
            loglike = (
                log_density((target - index) / sigma) - np.log(sigma) + (power - 1) * np.log(self.outcome)
            )
            missed = (self.outcome - np.minimum(untransform(index, power), CEILING * self.outcome.max())) ** 2
        spread = (self.outcome - np.average(self.outcome, weights=weight)) ** 2
        return Solution(values, design, target - index, loglike, 1 - (missed @ weight) / (spread @ weight))

    def merit(self, powers: Values) -> float:
        """What the search maximises: the log-likelihood, or R² in the outcome's own units (equation 13)."""
        solution = self.solve(powers)
        merit = solution.r2 if self.spec.criterion == "r2" else solution.loglike @ self.survey.weight
        return float(merit) if np.isfinite(merit) else -1e300

    def best(self, start: Values, hold: str = "") -> dict[str, float]:
        """The best lambdas: one at a time over its whole range, then all together."""
        from scipy.optimize import minimize  # slow to import, and needed only here

        ranges = {name: span for name, span in self.ranges().items() if name != hold}
        powers = dict(start)
        for name in [*ranges] * min(len(ranges), 2):
            powers[name] = _line_search(self.along(powers, name), *ranges[name])
        if len(ranges) > 1:
            found = minimize(
                lambda x: -self.merit(powers | dict(zip(ranges, x, strict=True))),
                [powers[name] for name in ranges],
                method="L-BFGS-B",
                jac="3-point",
                bounds=list(ranges.values()),
                options={"ftol": 1e-13, "gtol": 1e-8},
            )
            powers |= dict(zip(ranges, found.x.tolist(), strict=True))
        return powers

    def along(self, powers: Values, name: str) -> Callable[[float], float]:
        return lambda value: self.merit({**powers, name: value})

    def without(self, name: str) -> "Regression":
        terms = {other: term for other, term in self.spec.terms.items() if other != name}
        transform = [other for other in self.spec.transform if other != name]
        spec = self.spec.model_copy(update={"terms": terms, "transform": transform})
        return replace(self, spec=spec, design=Design.of(terms, self.survey, "terms"))

    def _least_squares(self, design: Design, target: np.ndarray) -> dict[str, float]:
        values = dict.fromkeys(design.names, 0.0) | {
            n: v for n, v in self.spec.fixed.items() if n in design.names
        }
        free, root = self.free, np.sqrt(self.survey.weight)
        columns = design.columns[[name in free for name in design.names]] * root
        sizes = np.maximum(np.linalg.norm(columns, axis=1), 1e-300)
        terms, rest = columns.T / sizes, (target - design.index(values)) * root
        if self.spec.parameters.keys() & {*free}:
            from scipy.optimize import lsq_linear

            bounds = [
                [self.spec.within_limits(name, far) for name in free] * sizes for far in (-np.inf, np.inf)
            ]
            solved = lsq_linear(terms, rest, bounds, method="bvls").x
        else:
            solved = np.linalg.lstsq(terms, rest)[0]
        return values | dict(zip(free, (solved / sizes).tolist(), strict=True))


def _geometric_mean(values: np.ndarray) -> float:
    return float(np.exp(np.log(values[values > 0]).mean()))


def _line_search(merit: Callable[[float], float], lower: float, upper: float) -> float:
    """The best point of a grid, refined between its neighbours. The grid guards against a lesser peak."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(lower, upper, GRID_POINTS)
    top = int(np.argmax([merit(point) for point in grid]))
    span = grid[max(top - 1, 0)], grid[min(top + 1, GRID_POINTS - 1)]
    found = minimize_scalar(
        lambda point: -merit(point), bounds=span, method="bounded", options={"xatol": 1e-8}
    )
    return float(max(grid[top], found.x, key=merit))


def estimate(regression: Regression) -> Estimate:
    """Fit, dropping the weakest term and starting again while `eliminate` finds one with t below 2."""
    dropped = []
    while True:
        powers = regression.unit_free().best(regression.start())
        result = _at(regression, powers)
        spec, errors = (
            regression.spec,
            dict(zip(result.values, np.sqrt(np.diag(result.covariance)), strict=True)),
        )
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
    return result


def _at(regression: Regression, powers: Values) -> Estimate:
    """The estimate with errors that take the lambdas as known."""
    solution, survey, spec = regression.solve(powers), regression.survey, regression.spec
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
    power, largest = solution.values["lambda"], regression.outcome.max()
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
    order, count = np.argsort(residuals), min(len(residuals), STORED_RESIDUALS)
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
    unit_free, survey, steps = regression.unit_free(), regression.survey, 1e-3 * np.eye(len(inside))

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
    result.covariance[at], result.robust[at] = classical, robust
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
