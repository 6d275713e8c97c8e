"""Weekday and weekend shopping (Zhang, Sugie and Fujiwara), with the exact bivariate normal.

    weekday count k   when cut_k < V + e1 <= cut_(k+1),   V the `ordered` index
    weekend yes       when U + lambda V + e2 > 0,         U the `binary` index

e1 and e2 are standard normal with correlation rho.
"""

import numpy as np
from scipy.special import ndtri

from calibration.kernels.normal import bivariate_cdf
from calibration.kernels.probit import edges
from calibration.kernels.terms import Design, Random, Values
from scenarios.expressions import Columns
from scenarios.kernel_file import KernelFile


def indices(
    ordered: Design, binary: Design, values: Values, dependence: bool
) -> tuple[np.ndarray, np.ndarray]:
    weekday = ordered.index(values)
    return weekday, binary.index(values) + (values["lambda"] * weekday if dependence else 0.0)


def cell(
    lower: np.ndarray, upper: np.ndarray, weekend: np.ndarray, sign: np.ndarray, rho: float
) -> np.ndarray:
    """P(lower < e1 <= upper, and sign (weekend + e2) > 0): `sign` is 1 for yes and -1 for no."""
    side = np.where(lower + upper > 0, -1.0, 1.0)  # the nearer tail keeps more digits
    limit, correlation = sign * weekend, -sign * side * rho
    mass = bivariate_cdf(side * upper, limit, correlation) - bivariate_cdf(side * lower, limit, correlation)
    return np.maximum(side * mass, 0.0)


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

    def _indices(self, table: Columns) -> tuple[np.ndarray, np.ndarray]:
        ordered = Design.of(self.file.ordered.terms, table, "ordered.terms")
        binary = Design.of(self.file.binary.terms, table, "binary.terms")
        return indices(ordered, binary, self.values, self.file.dependence)
