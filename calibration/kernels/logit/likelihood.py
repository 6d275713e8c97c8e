"""The nested logit's log-likelihood with its exact gradient and Hessian, for a tree of any depth.

For a member m of nest p, write z = (W_m - W_p) / theta_p = ln q for its log probability within the nest, and
e_p for the unit vector of theta_p. One pass up the tree gives

    grad W_p = sum q (grad W_m - z e_p)        d_m = grad z = (grad W_m - grad W_p - z e_p) / theta_p
    hess W_p = sum q hess W_m + theta_p sum q d_m d_m'

and one pass down adds these up along the path to the chosen alternative.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from calibration.estimation.likelihood import Likelihood
from calibration.estimation.products import cross, total
from calibration.kernels.logit.choice_set import ChoiceSet
from calibration.kernels.logit.tree import ROOT, Tree

# Rows are taken in blocks whose work arrays stay in the processor's cache.
BLOCK_NUMBERS = 150_000
THINNED_ROWS = 20_000
SAME_FOR_ALL = "never differs between a chooser's alternatives"


class LogitLikelihood(Likelihood):
    def __init__(self, tree: Tree, choices: ChoiceSet, chosen: np.ndarray, weight: np.ndarray) -> None:
        self.tree = tree
        self.choices = choices
        self.chosen = chosen
        self.weight = weight
        self.coefficients = list(dict.fromkeys(name for design in choices.designs for name in design.names))
        self.names = self.coefficients + [f"theta_{nest}" for nest in tree.nests if nest != ROOT]
        self._at = [[self.names.index(name) for name in design.names] for design in choices.designs]
        self._theta_at = {nest: self.names.index(f"theta_{nest}") for nest in tree.nests if nest != ROOT}
        self._on_path = {name: chosen == position for position, name in enumerate(tree.alternatives)}
        for nest, members in tree.nests.items():
            self._on_path[nest] = np.logical_or.reduce([self._on_path[member] for member in members])

    def value(self, x: np.ndarray) -> float:
        return sum(self._loglike(rows, within) for rows, within in self._blocks(x))

    def scores(self, x: np.ndarray) -> np.ndarray:
        scores = np.zeros((len(x), len(self.weight)))
        for rows, within in self._blocks(x):
            for member, slope in self._slopes(x, rows, within)[1].items():
                scores[:, rows] += slope * self._on_path[member][rows]
        return scores

    def derivatives(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value = 0.0
        gradient = np.zeros(len(x))
        hessian = np.zeros((len(x), len(x)))
        thetas = self._thetas(x)
        for rows, within in self._blocks(x):
            value += self._loglike(rows, within)
            shares, slopes = self._slopes(x, rows, within)
            # How much of each nest's own Hessian is in the total.
            part = {ROOT: -self.weight[rows]}
            for nest in reversed(self.tree.nests):
                for member in self.tree.nests[nest]:
                    on_path = self.weight[rows] * self._on_path[member][rows]
                    inherited = part[nest] * shares[member]
                    pull = total(slopes[member], on_path)
                    gradient += pull
                    hessian += thetas[nest] * cross(slopes[member] * inherited, slopes[member])
                    if nest != ROOT:
                        hessian[self._theta_at[nest]] -= pull / thetas[nest]
                        hessian[:, self._theta_at[nest]] -= pull / thetas[nest]
                    if member in thetas:
                        part[member] = inherited + on_path * (1 / thetas[nest] - 1 / thetas[member])
        return value, gradient, hessian

    def gram(self) -> np.ndarray:
        """Only differences between alternatives matter, so the terms are taken from the chosen one's."""
        gram = np.diag([0.0 if name in self.coefficients else self.weight.sum() for name in self.names])
        for rows in self._slices():
            terms = self._terms(rows)
            base = sum(columns * self._on_path[name][rows] for name, columns in terms.items())
            available = self.choices.available[:, rows]
            for columns, weight in zip(
                terms.values(), available * self.weight[rows] / available.sum(0), strict=True
            ):
                columns -= base
                gram += cross(columns * weight, columns)
        return gram

    def thinned(self) -> Likelihood:
        return self if len(self.weight) < 3 * THINNED_ROWS else self._sample

    @cached_property
    def _sample(self) -> Likelihood:
        rows = np.sort(np.random.default_rng(0).choice(len(self.weight), THINNED_ROWS, replace=False))
        return LogitLikelihood(self.tree, self.choices.take(rows), self.chosen[rows], self.weight[rows])

    def _slices(self) -> Iterator[slice]:
        size = max(BLOCK_NUMBERS // (len(self._on_path) * max(len(self.names), 1)), 2000)
        return (slice(start, start + size) for start in range(0, len(self.weight), size))

    def _thetas(self, x: np.ndarray) -> dict[str, float]:
        return self.tree.thetas(dict(zip(self.names, x, strict=True)))

    def _blocks(self, x: np.ndarray) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
        """Each block of rows with its log probabilities, which are kept finite so that 0 times one is 0."""
        values = dict(zip(self.names, x, strict=True))
        for rows in self._slices():
            within, _ = self.tree.climb(self.choices.take(rows).utilities(values), values)
            yield rows, {member: np.maximum(z, -1e100) for member, z in within.items()}

    def _loglike(self, rows: slice, within: dict[str, np.ndarray]) -> float:
        along_path = np.sum([z * self._on_path[member][rows] for member, z in within.items()], axis=0)
        return float(total(along_path, self.weight[rows]))

    def _terms(self, rows: slice) -> dict[str, np.ndarray]:
        """The gradient of each alternative's utility."""
        terms = np.zeros((len(self._at), len(self.names), len(self.weight[rows])))
        for columns, at, design in zip(terms, self._at, self.choices.designs, strict=True):
            columns[at] = design.columns[:, rows]
        return dict(zip(self.tree.alternatives, terms, strict=True))

    def _slopes(
        self, x: np.ndarray, rows: slice, within: dict[str, np.ndarray]
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """q and d for every member of a nest."""
        shares = {member: np.exp(z) for member, z in within.items()}
        slopes = self._terms(rows)
        for nest, theta in self._thetas(x).items():
            members = self.tree.nests[nest]
            if nest != ROOT:
                for member in members:
                    slopes[member][self._theta_at[nest]] -= np.where(
                        within[member] > -1e100, within[member], 0.0
                    )
            slopes[nest] = shares[members[0]] * slopes[members[0]]
            for member in members[1:]:
                slopes[nest] += shares[member] * slopes[member]
            for member in members:
                slopes[member] -= slopes[nest]
                if nest != ROOT:
                    slopes[member] /= theta
        del slopes[ROOT]
        return shares, slopes
