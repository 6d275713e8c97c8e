"""Multinomial logit, and nested logit of any depth.

    W(alternative) = V        W(nest) = theta log sum exp(W(member) / theta)
    P(member | nest) = exp((W(member) - W(nest)) / theta)

The top of the tree has theta = 1, and every theta is on that absolute scale.
"""

from dataclasses import dataclass

import numpy as np

from calibration.kernels.choice_set import Available, ChoiceSet, best, log_shares
from calibration.kernels.terms import Random, Values, gumbel
from scenarios.expressions import Columns
from scenarios.kernel_file import KernelFile
from scenarios.spec_structure import Structure

ROOT = ""


@dataclass(frozen=True)
class Tree:
    """`nests` lists every nest after those that it holds, so it ends with the root."""

    alternatives: list[str]
    nests: dict[str, list[str]]

    @classmethod
    def of(cls, structure: Structure) -> "Tree":
        parents = structure.parents()
        top = [name for name in (*structure.alternatives, *structure.nests) if name not in parents]
        members = {**structure.nests, ROOT: top}
        downward = [ROOT]
        for nest in downward:
            downward += [member for member in members[nest] if member in members]
        return cls(list(structure.alternatives), {nest: members[nest] for nest in reversed(downward)})

    def thetas(self, values: Values) -> dict[str, float]:
        return {nest: values[f"theta_{nest}"] if nest != ROOT else 1.0 for nest in self.nests}

    def climb(self, utilities: np.ndarray, values: Values) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The log probability of each alternative and nest within its own nest, and the logsum at the top."""
        worth = dict(zip(self.alternatives, utilities, strict=True))
        within: dict[str, np.ndarray] = {}
        for nest, theta in self.thetas(values).items():
            shares, logsum = log_shares(np.array([worth[member] for member in self.nests[nest]]) / theta)
            within.update(zip(self.nests[nest], shares, strict=True))
            worth[nest] = theta * logsum
        return within, worth[ROOT]

    def descend(self, steps: dict[str, np.ndarray]) -> np.ndarray:
        """For each alternative, the sum of `steps` along its path from the top."""
        total = dict(steps)
        for nest in list(self.nests)[-2::-1]:
            for member in self.nests[nest]:
                total[member] = total[member] + total[nest]
        return np.array([total[name] for name in self.alternatives])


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

    def _utilities(self, table: Columns, available: Available) -> np.ndarray:
        return ChoiceSet.of(self.file, table, available).utilities(self.values)
