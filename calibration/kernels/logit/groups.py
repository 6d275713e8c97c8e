"""A logit fitted to data that tell only which group of alternatives was chosen.

A row's likelihood is the sum of its group's probabilities. Its derivatives are those of an ordinary logit
with a row for each member, weighted by the chance that the member was the one.
"""

import numpy as np

from calibration.estimation.likelihood import Likelihood
from calibration.estimation.products import cross
from calibration.estimation.survey import Survey
from calibration.kernels.logit.choice_set import ChoiceSet, chosen_in
from calibration.kernels.logit.likelihood import LogitLikelihood
from calibration.kernels.logit.tree import Tree
from scenarios.specs.structure import Alternative, Structure


def membership(structure: Structure) -> np.ndarray:
    """True where an outcome (row) holds an alternative (column)."""
    return np.array([np.isin(list(structure.alternatives), held) for held in structure.outcomes().values()])


def outcome_in(structure: Structure, survey: Survey, choices: ChoiceSet) -> np.ndarray:
    """The position of each row's outcome. A group answers to its own name and to its members' codes."""
    outcomes = {}
    for name, members in structure.outcomes().items():
        codes = [code for member in members for code in structure.codes(member)]
        outcomes[name] = Alternative(code=[name, *codes] if name in structure.groups else codes)
    offered = ChoiceSet(membership(structure) @ choices.available, [])
    return chosen_in(structure.model_copy(update={"alternatives": outcomes}), survey, offered)


class GroupLikelihood(Likelihood):
    """`possible` marks, for each alternative and row, whether it may have been the one chosen."""

    def __init__(self, tree: Tree, choices: ChoiceSet, possible: np.ndarray, weight: np.ndarray) -> None:
        self._tree = tree
        self._choices = choices
        self._possible = possible
        self.weight = weight
        self.members, self._row = np.nonzero(possible)
        self._expanded = choices.take(self._row)
        self._evenly = self._by_member(1 / possible.sum(axis=0)[self._row])
        self.names = self._evenly.names

    def value(self, x: np.ndarray) -> float:
        return float(self._posterior(x)[0] @ self.weight)

    def scores(self, x: np.ndarray) -> np.ndarray:
        return self._by_row(self._evenly.scores(x) * self._posterior(x)[1])

    def derivatives(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        loglike, chance = self._posterior(x)
        members = self._by_member(chance)
        _, gradient, hessian = members.derivatives(x)
        scores = members.scores(x)
        scores -= self._by_row(scores * chance)[:, self._row]
        return float(loglike @ self.weight), gradient, hessian + cross(scores * members.weight, scores)

    def gram(self) -> np.ndarray:
        return self._evenly.gram()

    def _by_member(self, chance: np.ndarray) -> LogitLikelihood:
        return LogitLikelihood(self._tree, self._expanded, self.members, self.weight[self._row] * chance)

    def _by_row(self, values: np.ndarray) -> np.ndarray:
        sums = [np.bincount(self._row, column, len(self.weight)) for column in values]
        return np.reshape(sums, (len(values), len(self.weight)))

    def _posterior(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's log-likelihood, and each member's chance of having been the one."""
        values = dict(zip(self.names, x, strict=True))
        within, _ = self._tree.climb(self._choices.utilities(values), values)
        log_p = np.where(self._possible, self._tree.descend(within), -np.inf)
        loglike = np.logaddexp.reduce(log_p, axis=0)
        return loglike, np.exp(log_p[self.members, self._row] - loglike[self._row])
