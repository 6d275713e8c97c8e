"""Ordered and binary probit: outcome k is seen when cut_k < index + e <= cut_(k+1), e standard normal."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from calibration.estimation.identification import check_collinearity
from calibration.estimation.likelihood import IndexLikelihood, picked
from calibration.estimation.normal import density, log_density
from calibration.estimation.results import Assessment, Estimate, Shares
from calibration.estimation.search import Domain, Search
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Design, Random, Values, evaluate, evaluate_flag
from scenarios.errors import InputError
from scenarios.parsing.expressions import Columns
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.structure import Structure, Terms, constants_in, threshold_names
from scenarios.specs.survey import Spec
from scenarios.tables.shaping import name_rows

# Stands in for an infinite threshold. The normal distribution has no mass this far out.
FAR = 1e4
MOST_CATEGORIES = 100


def edges(terms: Terms, categories: list[int], values: Values) -> np.ndarray:
    """The thresholds, with an outer one at each end, so that category k lies between edges k and k + 1."""
    free = [values[name] for name in threshold_names(terms, categories)]
    return np.array([-FAR, *[0.0] * (len(categories) - 1 - len(free)), *free, FAR])


def between(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Standard normal mass between two points, taken from the nearer tail to keep its digits."""
    side = np.where(lower + upper > 0, -1.0, 1.0)
    return side * (ndtr(side * upper) - ndtr(side * lower))


def yes_or_no(yes: np.ndarray, probability: np.ndarray, weight: np.ndarray) -> Shares:
    return Shares(["no", "yes"], yes.astype(int), np.array([1 - probability, probability]), weight)


def check_both_answers(yes: np.ndarray, where: str) -> None:
    if yes.all() or not yes.any():
        raise InputError(f"{where} is never {int(not yes.any())}, so there is nothing to explain; check it")


def binary_rows(index: np.ndarray, sign: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log probability of yes (`sign` 1) or no (-1), and its slope in the index."""
    loglike = log_ndtr(sign * index)
    return loglike, sign * np.exp(log_density(index) - loglike)


def ordered_rows(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log probability of an error between two points, and its slope in each."""
    mass = between(lower, upper)
    return np.log(mass), -density(lower) / mass, density(upper) / mass


def find_categories(outcome: np.ndarray, where: str) -> list[int]:
    """The values that an ordered outcome takes."""
    found = np.unique(outcome)
    if (found % 1 != 0).any() or not 2 <= len(found) <= MOST_CATEGORIES:
        raise InputError(
            f"{where} should take from 2 to {MOST_CATEGORIES} values, all whole numbers, "
            f"but takes {len(found):,}: {', '.join(f'{value:g}' for value in found[:8])}"
        )
    return [int(value) for value in found]


@dataclass(frozen=True)
class Ranks:
    """An ordered outcome as positions among its categories; -1 where it was not observed."""

    terms: Terms
    categories: list[int]
    position: np.ndarray

    @classmethod
    def of(
        cls, terms: Terms, categories: list[int], outcome: np.ndarray, seen: np.ndarray, survey: Survey
    ) -> "Ranks":
        if (odd := seen & ~np.isin(outcome, categories)).any():
            rows = name_rows(survey, odd)
            raise InputError(f"the outcome is not one of categories = {categories} in {rows}; add a `filter`")
        return cls(terms, categories, np.where(seen, np.searchsorted(categories, outcome), -1))

    @property
    def cuts(self) -> list[str]:
        return threshold_names(self.terms, self.categories)

    def check_all_seen(self, spec: Spec) -> None:
        unseen = [category for k, category in enumerate(self.categories) if not (self.position == k).any()]
        if unseen and set(self.cuts) - spec.fixed.keys():
            raise InputError(f"nobody is in the categories {unseen}; remove them, or fix the thresholds")

    def designs(self) -> list[Design]:
        """The threshold below and the threshold above each row's category, where those are parameters."""
        first = len(self.categories) - len(self.cuts)
        return [picked(self.cuts, self.position - first), picked(self.cuts, self.position + 1 - first)]

    def outer(self) -> np.ndarray:
        """What to add to those two where the category is open at one end."""
        return np.array([-FAR * (self.position == 0), FAR * (self.position == len(self.categories) - 1)])

    def region(self) -> Domain:
        bounds = {self.cuts[0]: (1e-4, np.inf)} if self.cuts and constants_in(self.terms) else {}
        return Domain(bounds, list(pairwise(self.cuts)), gap=1e-4)

    def start(self, weight: np.ndarray) -> dict[str, float]:
        """The thresholds that reproduce the observed shares."""
        seen = self.position >= 0
        counts = np.bincount(self.position[seen], weight[seen], len(self.categories)) + 0.5
        cuts = ndtri(np.cumsum(counts)[:-1] / counts.sum())
        return dict(zip(self.cuts, cuts[1:] - cuts[0] if constants_in(self.terms) else cuts, strict=True))

    def check_terms(self, design: Design, spec: Spec, weight: np.ndarray) -> None:
        """Moving every threshold together acts as a constant, which the terms must not repeat."""
        if not constants_in(self.terms) and not set(self.cuts) & spec.fixed.keys():
            free = [i for i, name in enumerate(design.names) if name not in spec.fixed]
            columns = np.vstack([np.ones(len(weight)), design.columns[free]])
            check_collinearity(
                ["the thresholds", *(design.names[i] for i in free)], (columns * weight) @ columns.T
            )


class Probit:
    """Yes or no."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file
        self.values = file.values

    def predict(self, table: Columns) -> np.ndarray:
        """The probability of yes."""
        return ndtr(Design.of(self.file.terms, table, "terms").index(self.values))

    def draw(self, table: Columns, random: Random) -> np.ndarray:
        return random("binary") > 1 - self.predict(table)

    def assess(self, survey: Survey) -> Assessment:
        yes = evaluate_flag(self.file.outcome, survey, "outcome")
        return {"outcome": yes_or_no(yes, self.predict(survey), survey.weight)}

    @staticmethod
    def fit(spec: Spec, survey: Survey) -> Estimate:
        yes = evaluate_flag(spec.outcome, survey, "outcome")
        check_both_answers(yes, "the outcome")

        def rows(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            loglike, slope = binary_rows(indices[0], 2.0 * yes - 1)
            return loglike, slope[None]

        search = Search(
            IndexLikelihood([Design.of(spec.terms, survey, "terms")], rows, survey.weight), spec.parameters
        )
        search.check_terms()
        return search.estimate([{}], survey)


class OrderedProbit:
    """One of the ordered `categories`."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file
        self.values = file.values
        self.categories = np.array(file.categories)
        self.edges = edges(file.terms, file.categories, self.values)

    def predict(self, table: Columns) -> np.ndarray:
        """Probabilities, with a column for each category."""
        gaps = self.edges - self._index(table)[:, None]
        return between(gaps[:, :-1], gaps[:, 1:])

    def draw(self, table: Columns, random: Random) -> np.ndarray:
        latent = self._index(table) + ndtri(random("ordered"))
        return self.categories[np.searchsorted(self.edges[1:-1], latent)]

    def assess(self, survey: Survey) -> Assessment:
        ranks = _ranks(self.file, survey)
        labels = [str(category) for category in self.categories]
        return {"outcome": Shares(labels, ranks.position, self.predict(survey).T, survey.weight)}

    @staticmethod
    def fit(spec: Spec, survey: Survey) -> Estimate:
        ranks = _ranks(spec, survey)
        design = Design.of(spec.terms, survey, "terms")
        ranks.check_all_seen(spec)
        ranks.check_terms(design, spec, survey.weight)
        outer = ranks.outer()

        def rows(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            loglike, by_lower, by_upper = ordered_rows(*(indices[1:] + outer - indices[0]))
            return loglike, np.array([-by_lower - by_upper, by_lower, by_upper])

        likelihood = IndexLikelihood([design, *ranks.designs()], rows, survey.weight)
        search = Search(likelihood, spec.parameters, ranks.region())
        search.check_terms()
        return search.estimate([ranks.start(survey.weight)], survey)

    def _index(self, table: Columns) -> np.ndarray:
        return Design.of(self.file.terms, table, "terms").index(self.values)


def _ranks(structure: Structure, survey: Survey) -> Ranks:
    outcome = evaluate(structure.outcome, survey, "outcome")
    return Ranks.of(structure.terms, structure.categories, outcome, np.ones(len(survey), dtype=bool), survey)
