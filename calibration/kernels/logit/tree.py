"""The tree of a nested logit, and the probabilities on it.

    W(alternative) = V        W(nest) = theta log sum exp(W(member) / theta)
    P(member | nest) = exp((W(member) - W(nest)) / theta)

The top of the tree has theta = 1, and every theta is on that absolute scale.
"""

from dataclasses import dataclass

import numpy as np

from calibration.estimation.terms import Values
from calibration.kernels.logit.choice_set import log_shares
from scenarios.specs.structure import Structure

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
