"""Multinomial logit, and nested logit of any depth. The probabilities are those of `tree.Tree`."""

from collections.abc import Iterator

import numpy as np

from calibration.estimation.likelihood import Likelihood
from calibration.estimation.results import Assessment, Estimate, Shares
from calibration.estimation.search import Region, Search
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Random, Values, gumbel
from calibration.kernels.logit.choice_set import Available, ChoiceSet, best, check_all_chosen
from calibration.kernels.logit.groups import GroupLikelihood, membership, outcome_in
from calibration.kernels.logit.likelihood import SAME_FOR_ALL, LogitLikelihood
from calibration.kernels.logit.tree import Tree
from scenarios.parsing.expressions import Columns
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.survey import Spec

SMALLEST_THETA = 0.01
# Each nest's theta over its parent's, at the points from which the search starts.
STARTING_RATIOS = (0.9, 0.5, 0.2)
RANDOM_STARTS = 3


def log_stable(alpha: float, angle: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """alpha log S, for S positive stable with Laplace transform exp(-t ** alpha), by Kanter's formula.

    Added to alpha times a standard Gumbel error, it gives a standard Gumbel error again.
    """
    if alpha >= 1:
        return np.zeros(len(angle))
    u = np.pi * angle
    tail = np.log(np.sin((1 - alpha) * u) / -np.log(uniform))
    return alpha * np.log(np.sin(alpha * u)) - np.log(np.sin(u)) + (1 - alpha) * tail


class Logit:
    """A choice of one among `alternatives`."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file
        self.values = file.values
        self.tree = Tree.of(file)
        self.alternatives = self.tree.alternatives

    def predict(self, table: Columns, available: Available = None) -> np.ndarray:
        """Probabilities, a row for each chooser. The row is all 0 if nothing is available."""
        within, _ = self.tree.climb(self._utilities(table, available), self.values)
        return np.exp(self.tree.descend(within)).T

    def logsum(self, table: Columns, available: Available = None) -> np.ndarray:
        """The expected best utility, less Euler's constant; minus infinity if nothing is available."""
        return self.tree.climb(self._utilities(table, available), self.values)[1]

    def draw(self, table: Columns, random: Random, available: Available = None) -> np.ndarray:
        """The index of the alternative with the highest utility plus error, or -1 if nothing is available."""
        thetas = self.tree.thetas(self.values)
        errors = {}
        for nest, members in self.tree.nests.items():
            for name in members:
                if name in thetas:
                    error = log_stable(thetas[name] / thetas[nest], random(f"{name}/1"), random(f"{name}/2"))
                else:
                    error = gumbel(random(name))
                errors[name] = thetas[nest] * error
        return best(self._utilities(table, available) + self.tree.descend(errors))

    def assess(self, survey: Survey) -> Assessment:
        choices = ChoiceSet.of(self.file, survey, survey.available)
        chosen, holds = outcome_in(self.file, survey, choices), membership(self.file)
        probabilities, offered = holds @ self.predict(survey, survey.available).T, holds @ choices.available
        return {"choice": Shares(list(self.file.outcomes()), chosen, probabilities, survey.weight, offered)}

    @staticmethod
    def fit(spec: Spec, survey: Survey) -> Estimate:
        choices = ChoiceSet.of(spec, survey, survey.available)
        chosen = outcome_in(spec, survey, choices)
        likelihood: Likelihood
        if spec.groups:
            possible = membership(spec)[chosen].T & choices.available
            likelihood = grouped = GroupLikelihood(Tree.of(spec), choices, possible, survey.weight)
            chosen = grouped.members
        else:
            likelihood = LogitLikelihood(Tree.of(spec), choices, chosen, survey.weight)
        warnings = check_all_chosen(spec, chosen)
        thetas = spec.shape_names()
        order = [
            (f"theta_{nest}", f"theta_{above}")
            for nest, above in spec.parents().items()
            if nest in spec.nests
        ]
        search = Search(
            likelihood, spec.parameters, Region(dict.fromkeys(thetas, (SMALLEST_THETA, 1.0)), order)
        )
        search.check_terms(SAME_FOR_ALL)
        estimate = search.estimate(_starts(spec, search), survey)
        estimate.warnings += warnings + [
            f"{name} heads for 0, outside (0, 1], as if the choice within the nest had no random part."
            for name in thetas
            if name in search.free and estimate.values[name] < 1.001 * SMALLEST_THETA
        ]
        if not estimate.failures and any(
            estimate.values[name] > 1 - 1e-6 for name in {*thetas} & {*search.free}
        ):
            estimate.warnings += _beyond_one(spec, likelihood, estimate.values)
        return estimate

    def _utilities(self, table: Columns, available: Available) -> np.ndarray:
        return ChoiceSet.of(self.file, table, available).utilities(self.values)


def _starts(spec: Spec, search: Search) -> Iterator[Values]:
    """A multinomial logit is concave, so one start will do. Nests can give false peaks, and get several."""
    if not spec.nests:
        yield {}
        return
    count, parents = len(spec.nests), spec.parents()
    downward = list(Tree.of(spec).nests)[-2::-1]
    scattered = np.random.default_rng(0).uniform(0.15, 1.0, (RANDOM_STARTS * (count > 1), count))
    for ratios in (*np.outer(STARTING_RATIOS, np.ones(count)), *scattered):
        thetas: dict[str, float] = {}
        for nest, ratio in zip(downward, ratios, strict=True):
            thetas[f"theta_{nest}"] = ratio * thetas.get(f"theta_{parents.get(nest)}", 1.0)
        # With the thetas held, the likelihood is concave in the rest.
        yield search.explore({}, hold=thetas)


def _beyond_one(spec: Spec, likelihood: Likelihood, values: Values) -> Iterator[str]:
    """Say where the nest parameters would go if they were let out of (0, 1]."""
    search = Search(
        likelihood, spec.parameters, Region(dict.fromkeys(spec.shape_names(), (SMALLEST_THETA, 100.0)))
    )
    unbounded = search.values(search.climb(values).x)
    for name in spec.shape_names():
        if unbounded[name] > 1:
            yield (
                f"Left free, {name} goes to {unbounded[name]:.3g}, outside (0, 1], which utility "
                "maximisation does not allow. The data do not support this nest; try another tree."
            )
