"""Counts: Poisson, or negative binomial with variance mean + dispersion mean^2.

The index is the log of a rate per day, and the mean is that rate times the exposure in days.
"""

import numpy as np

from calibration.kernels.terms import Design, Random, name_rows
from scenarios.errors import InputError
from scenarios.expressions import Columns
from scenarios.kernel_file import KernelFile

# Above this mean, a search of the distribution function beats adding up its terms.
LARGE_MEAN = 50.0
LARGEST_MEAN = 1e9


def log_zero(mean: np.ndarray, dispersion: float) -> np.ndarray:
    """The log probability of a count of 0."""
    return -np.log1p(dispersion * mean) / dispersion if dispersion > 0 else -mean


def quantile(uniform: np.ndarray, mean: np.ndarray, dispersion: float) -> np.ndarray:
    """The least count whose cumulative probability reaches `uniform`."""
    counts = np.zeros(len(mean), dtype=np.int64)
    if (large := mean > LARGE_MEAN).any():
        counts[large] = _searched_quantile(uniform[large], mean[large], dispersion)
    mass = np.exp(log_zero(mean, dispersion))
    rows = np.flatnonzero((uniform > mass) & ~large)
    mass, left, step = mass[rows], uniform[rows] - mass[rows], mean[rows] / (1 + dispersion * mean[rows])
    count = 0
    while len(rows):
        mass = mass * step * (1 + dispersion * count) / (count + 1)
        left -= mass
        count += 1
        counts[rows] = count
        # Rounding can leave a sliver that the tail never fills.
        going = (left > 0) & ((mass > 1e-17) | (count < LARGE_MEAN))
        rows, mass, left, step = rows[going], mass[going], left[going], step[going]
    return counts


def _searched_quantile(uniform: np.ndarray, mean: np.ndarray, dispersion: float) -> np.ndarray:
    from scipy import stats  # slow to import, and seldom needed

    if dispersion > 1e-10:
        return stats.nbinom.ppf(uniform, 1 / dispersion, 1 / (1 + dispersion * mean))
    return stats.poisson.ppf(uniform, mean)


class Count:
    """How many times something happens in `exposure` days."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file
        self.values = file.values
        self.dispersion = self.values["dispersion"] if file.distribution == "negative_binomial" else 0.0

    def predict(self, table: Columns, exposure: float | np.ndarray = 1.0) -> np.ndarray:
        """The mean count."""
        return np.exp(Design.of(self.file.terms, table, "terms").index(self.values)) * exposure

    def draw(self, table: Columns, random: Random, exposure: float | np.ndarray = 1.0) -> np.ndarray:
        """A count for each row. With the same random numbers, a higher rate never gives a lower count."""
        mean = self.predict(table, exposure)
        if not (mean <= LARGEST_MEAN).all():
            rows = name_rows(table, ~(mean <= LARGEST_MEAN))
            raise InputError(
                f"the mean count is over {LARGEST_MEAN:g} in {rows}; check the units of the terms"
            )
        return quantile(random("count"), mean, self.dispersion)
