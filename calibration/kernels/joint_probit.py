"""Weekday and weekend shopping (Zhang, Sugie and Fujiwara), with the exact bivariate normal.

    weekday count k   when cut_k < V + e1 <= cut_(k+1),   V the `ordered` index
    weekend yes       when U + lambda V + e2 > 0,         U the `binary` index

e1 and e2 are standard normal with correlation rho.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri, roots_legendre

from calibration.estimation.likelihood import IndexLikelihood, RowModel, parameter
from calibration.estimation.normal import LARGEST_RHO, bivariate_cdf, density
from calibration.estimation.results import Assessment, Estimate, Shares
from calibration.estimation.search import Search
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Design, Random, evaluate, evaluate_flag
from calibration.kernels.probit import (
    Ranks,
    between,
    binary_rows,
    check_both_answers,
    edges,
    ordered_rows,
    yes_or_no,
)
from scenarios.errors import InputError
from scenarios.parsing.expressions import Columns
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.structure import Structure
from scenarios.specs.survey import Spec
from scenarios.tables.shaping import name_rows


def cell(
    lower: np.ndarray, upper: np.ndarray, weekend: np.ndarray, sign: np.ndarray, rho: np.ndarray | float
) -> np.ndarray:
    """P(lower < e1 <= upper, and sign (weekend + e2) > 0): `sign` is 1 for yes and -1 for no."""
    side = np.where(lower + upper > 0, -1.0, 1.0)  # the nearer tail keeps more digits
    limit = sign * weekend
    correlation = -sign * side * rho
    mass = bivariate_cdf(side * upper, limit, correlation) - bivariate_cdf(side * lower, limit, correlation)
    mass = side * mass
    if (rare := mass < 1e-7).any():
        mass[rare] = _integrated_cell(
            *(part[rare] for part in np.broadcast_arrays(lower, upper, weekend, sign, rho))
        )
    return mass


def _integrated_cell(
    lower: np.ndarray, upper: np.ndarray, weekend: np.ndarray, sign: np.ndarray, rho: np.ndarray
) -> np.ndarray:
    """The same by quadrature over e1, for cells too small to survive a difference of two probabilities."""
    lower, upper = np.maximum(lower, np.minimum(upper, -4) - 8), np.minimum(upper, np.maximum(lower, 4) + 8)
    total = np.zeros(len(lower))
    spread = np.sqrt(1 - rho**2)
    for point, weight in zip(*roots_legendre(96), strict=True):
        error = lower + (upper - lower) * (point + 1) / 2
        total += weight * density(error) * ndtr(sign * (weekend + rho * error) / spread)
    return total * (upper - lower) / 2


class JointProbit:
    """An ordered outcome, one of `categories`, and a yes or no."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file
        self.values = file.values
        self.categories = np.array(file.ordered.categories)
        self.edges = edges(file.ordered.terms, file.ordered.categories, self.values)

    def predict(self, table: Columns) -> np.ndarray:
        """Probabilities by row, category, and no or yes."""
        weekday, weekend = (index[:, None, None] for index in self._indices(table))
        gaps = self.edges[:, None] - weekday
        return cell(gaps[:, :-1], gaps[:, 1:], weekend, np.array([-1.0, 1.0]), self.values["rho"])

    def draw(self, table: Columns, random: Random) -> tuple[np.ndarray, np.ndarray]:
        """Each row's category and its yes or no. The first depends only on the numbers labelled "ordered"."""
        weekday, weekend = self._indices(table)
        rho = self.values["rho"]
        first = ndtri(random("ordered"))
        second = rho * first + np.sqrt(1 - rho**2) * ndtri(random("binary"))
        return self.categories[np.searchsorted(self.edges[1:-1], weekday + first)], weekend + second > 0

    def assess(self, survey: Survey) -> Assessment:
        answers = Answers.of(self.file, survey)
        cells = self.predict(survey)
        weight = survey.weight
        counts = cells.sum(axis=2)
        first = answers.has_ordered
        second = answers.has_binary
        if self.file.ordered.diary_day:
            chance = counts @ self.categories / self.categories[-1]
            ordered = yes_or_no(answers.diary[first], chance[first], weight[first])
        else:
            labels = [str(category) for category in self.categories]
            ordered = Shares(labels, answers.ranks.position[first], counts[first].T, weight[first])
        binary = yes_or_no(answers.yes[second], cells[second, :, 1].sum(axis=1), weight[second])
        assessment: Assessment = {"ordered": ordered, "binary": binary}
        if (both := first & second).any():
            labels = [f"{category}, {answer}" for category in self.categories for answer in ("no", "yes")]
            observed = (2 * answers.ranks.position + answers.yes)[both]
            assessment["joint"] = Shares(
                labels, observed, cells[both].reshape(both.sum(), -1).T, weight[both]
            )
        return assessment

    @staticmethod
    def fit(spec: Spec, survey: Survey) -> Estimate:
        answers = Answers.of(spec, survey)
        count = len(survey)
        needed = answers.has_ordered | (answers.has_binary & spec.dependence)
        weekday = Design.of(spec.ordered.terms, survey, "ordered.terms", needed)
        weekend = Design.of(spec.binary.terms, survey, "binary.terms", answers.has_binary)
        _check(spec, answers, weekday, weekend, survey.weight)
        dependence = parameter("lambda", count) if spec.dependence else Design([], np.zeros((0, count)))
        designs = [weekday, weekend, dependence, parameter("rho", count), *answers.ranks.designs()]
        region = answers.ranks.region()
        region = replace(region, bounds={**region.bounds, "rho": (-LARGEST_RHO, LARGEST_RHO)})
        search = Search(
            IndexLikelihood(designs, _row_model(spec, answers), survey.weight), spec.parameters, region
        )
        search.check_terms()
        separate = search.explore(answers.ranks.start(survey.weight), hold={"rho": 0.0, "lambda": 0.0})
        return search.estimate([separate], survey)

    def _indices(self, table: Columns) -> tuple[np.ndarray, np.ndarray]:
        weekday = Design.of(self.file.ordered.terms, table, "ordered.terms").index(self.values)
        weekend = Design.of(self.file.binary.terms, table, "binary.terms").index(self.values)
        return weekday, weekend + self.values["lambda"] * weekday if self.file.dependence else weekend


@dataclass(frozen=True)
class Answers:
    """What each respondent told. `diary` is a yes or no for one weekday, in place of the week's count."""

    has_ordered: np.ndarray
    has_binary: np.ndarray
    ranks: Ranks
    diary: np.ndarray
    yes: np.ndarray

    @classmethod
    def of(cls, structure: Structure, survey: Survey) -> "Answers":
        ordered = structure.ordered
        binary = structure.binary
        first = evaluate_flag(ordered.observed, survey, "ordered.observed")
        second = evaluate_flag(binary.observed, survey, "binary.observed")
        if (neither := ~first & ~second).any():
            raise InputError(f"neither outcome is observed in {name_rows(survey, neither)}; add a `filter`")
        counted = first & (not ordered.diary_day)
        outcome = evaluate(ordered.outcome, survey, "ordered.outcome", counted)
        ranks = Ranks.of(ordered.terms, ordered.categories, outcome, counted, survey)
        diary = evaluate_flag(ordered.outcome, survey, "ordered.outcome", first & ~counted)
        return cls(
            first, second, ranks, diary, evaluate_flag(binary.outcome, survey, "binary.outcome", second)
        )


def _row_model(spec: Spec, answers: Answers) -> RowModel:
    """Each row's likelihood is that of whatever it observes: both outcomes, or one of them."""
    sign = 2.0 * answers.yes - 1
    outer = answers.ranks.outer()
    both = answers.has_ordered & answers.has_binary
    first = answers.has_ordered & ~both
    second = answers.has_binary & ~both

    def rows(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weekday, own, dependence, rho = indices[:4]
        lower, upper = indices[4:] + outer - weekday
        weekend = own + dependence * weekday
        loglike, by_lower, by_upper, by_weekend, by_rho = parts = np.zeros((5, len(sign)))
        parts[:, both] = _joint_rows(lower[both], upper[both], weekend[both], sign[both], rho[both])
        loglike[second], by_weekend[second] = binary_rows(weekend[second], sign[second])
        by_weekday = np.zeros(len(sign))
        if spec.ordered.diary_day:
            loglike[first], by_weekday[first] = _diary_rows(spec, weekday[first], answers.diary[first])
        else:
            parts[:3, first] = ordered_rows(lower[first], upper[first])
        by_weekday += dependence * by_weekend - by_lower - by_upper
        return loglike, np.array([by_weekday, by_weekend, weekday * by_weekend, by_rho, by_lower, by_upper])

    return rows


def _joint_rows(
    lower: np.ndarray, upper: np.ndarray, weekend: np.ndarray, sign: np.ndarray, rho: np.ndarray
) -> np.ndarray:
    """The log of `cell`, and its slopes in the lower and upper point, the weekend index and rho."""
    mass = cell(lower, upper, weekend, sign, rho)
    spread = np.sqrt(1 - rho**2)
    ends = np.array([lower, upper])
    at_ends = density(ends) * ndtr(sign * (weekend + rho * ends) / spread)
    given_weekend = (ends + rho * weekend) / spread
    by_weekend = sign * density(weekend) * between(*given_weekend)
    by_rho = -sign * density(weekend) * np.diff(density(given_weekend), axis=0)[0] / spread
    return np.array([np.log(mass), -at_ends[0] / mass, at_ends[1] / mass, by_weekend / mass, by_rho / mass])


def _diary_rows(spec: Spec, weekday: np.ndarray, yes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Someone who shops on k of K days does so on a given one with probability k / K."""
    categories = np.array(spec.ordered.categories)
    gaps = weekday - edges(spec.ordered.terms, spec.ordered.categories, spec.fixed)[1:-1, None]
    steps = np.diff(categories) / categories[-1]
    sign = 2.0 * yes - 1
    mass = steps @ ndtr(sign * gaps)
    return np.log(mass), sign * (steps @ density(gaps)) / mass


def _check(spec: Spec, answers: Answers, weekday: Design, weekend: Design, weight: np.ndarray) -> None:
    """Refuse what this survey cannot identify."""
    check_both_answers(answers.yes[answers.has_binary], "binary.outcome")
    both = answers.has_ordered & answers.has_binary
    if not both.any() and "rho" not in spec.fixed:
        raise InputError("rho is not identified, as no row observes both outcomes; fix it under [parameters]")
    if not spec.ordered.diary_day:
        answers.ranks.check_all_seen(spec)
    elif both.any() or set(answers.ranks.cuts) - spec.fixed.keys() or spec.ordered.categories[0] != 0:
        raise InputError(
            "with diary_day, the categories must start at 0, the thresholds must be fixed under "
            "[parameters], and no row may observe both outcomes"
        )
    answers.ranks.check_terms(weekday, spec, weight)
    if spec.dependence and "lambda" not in spec.fixed:
        _check_dependence(spec, weekday, weekend, weight * answers.has_binary)


def _check_dependence(spec: Spec, weekday: Design, weekend: Design, weight: np.ndarray) -> None:
    """The weekday index must hold something that the free weekend terms cannot reproduce."""
    free = weekend.columns[[name not in spec.fixed for name in weekend.names]] * np.sqrt(weight)
    free = free / np.maximum(np.linalg.norm(free, axis=1, keepdims=True), 1e-300)
    terms = weekday.columns[[spec.fixed.get(name) != 0 for name in weekday.names]] * np.sqrt(weight)
    left = terms.T - free.T @ np.linalg.lstsq(free.T, terms.T)[0]
    if not (np.linalg.norm(left, axis=0) > 1e-6 * np.linalg.norm(terms, axis=1)).any():
        raise InputError(
            "lambda is not identified: every term of [ordered] is also in [binary], so the weekday index "
            "adds nothing there. Keep at least one attribute out of [binary], or remove `dependence`"
        )
