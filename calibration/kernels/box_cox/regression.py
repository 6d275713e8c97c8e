"""A Box-Cox regression on a survey: least squares for given lambdas, and a search over the lambdas."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox

from calibration.estimation.identification import check_collinearity
from calibration.estimation.normal import log_density
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Design, Values, evaluate
from calibration.kernels.box_cox.transform import transformed_terms, untransform
from scenarios.errors import InputError
from scenarios.specs.structure import constants_in
from scenarios.specs.survey import Limits, Spec
from scenarios.tables.shaping import name_rows

SEARCHED = {"likelihood": (-3.0, 5.0), "r2": (0.0, 5.0)}
SEARCHED_FOR_TERMS = (-3.0, 3.0)
GRID_POINTS = 33
SMALLEST_WITH_ZEROS = 0.01
# The inverse for a negative lambda has no limit, so predictions stop at this times the largest outcome.
CEILING = 10.0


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
        spec = self.spec
        zero = self.outcome == 0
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
            lower = lower if own.lower is None else own.lower
            upper = upper if own.upper is None else own.upper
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
        power = powers["lambda"]
        weight = self.survey.weight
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
        free = self.free
        root = np.sqrt(self.survey.weight)
        columns = design.columns[[name in free for name in design.names]] * root
        sizes = np.maximum(np.linalg.norm(columns, axis=1), 1e-300)
        terms = columns.T / sizes
        rest = (target - design.index(values)) * root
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
