"""Ordered and binary probit: outcome k is seen when cut_k < index + e <= cut_(k+1), e standard normal."""

import numpy as np
from scipy.special import ndtr, ndtri

from calibration.kernels.terms import Design, Random, Values
from scenarios.expressions import Columns
from scenarios.kernel_file import KernelFile
from scenarios.spec_structure import Terms, threshold_names

# Stands in for an infinite threshold. The normal distribution has no mass this far out.
FAR = 1e4


def edges(terms: Terms, categories: list[int], values: Values) -> np.ndarray:
    """The thresholds, with an outer one at each end, so that category k lies between edges k and k + 1."""
    free = [values[name] for name in threshold_names(terms, categories)]
    return np.array([-FAR, *[0.0] * (len(categories) - 1 - len(free)), *free, FAR])


def between(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Standard normal mass between two points, taken from the nearer tail to keep its digits."""
    side = np.where(lower + upper > 0, -1.0, 1.0)
    return side * (ndtr(side * upper) - ndtr(side * lower))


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

    def _index(self, table: Columns) -> np.ndarray:
        return Design.of(self.file.terms, table, "terms").index(self.values)
