"""Counts: Poisson, or negative binomial with variance mean + dispersion mean^2.

The index is the log of a rate per day, and the mean is that rate times the exposure in days.
"""

import numpy as np
from scipy.special import betainc, digamma, gammaln, pdtr

from calibration.estimation.likelihood import IndexLikelihood, parameter
from calibration.estimation.results import Amounts, Assessment, Estimate, Shares
from calibration.estimation.search import Domain, Search
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Design, Random, evaluate
from scenarios.errors import InputError
from scenarios.parsing.expressions import Columns
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.structure import Structure, constants_in
from scenarios.specs.survey import Spec
from scenarios.tables.shaping import name_rows

# Above this mean, a search of the distribution function beats adding up its terms.
LARGE_MEAN = 50.0
LARGEST_MEAN = 1e9
SMALLEST_DISPERSION = 1e-4
# The classes in which observed and predicted counts are compared, and the highest count in each.
CLASSES = {"0": 0, "1": 1, "2": 2, "3-5": 5, "6-10": 10, "11-20": 20, "21+": None}


def log_zero(mean: np.ndarray, dispersion: float) -> np.ndarray:
    """The log probability of a count of 0."""
    return -np.log1p(dispersion * mean) / dispersion if dispersion > 0 else -mean


def negative_binomial_rows(
    count: np.ndarray, log_mean: np.ndarray, dispersion: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log probability of each count, and its slopes in the log mean and in the dispersion."""
    mean = np.exp(log_mean)
    size = 1 / dispersion
    swell = np.log1p(dispersion * mean)
    arrangements = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
    loglike = arrangements + count * (log_mean + np.log(dispersion)) - (count + size) * swell
    by_mean = (count - mean) / (1 + dispersion * mean)
    by_dispersion = size**2 * (swell - digamma(count + size) + digamma(size)) + size * by_mean
    return loglike, np.array([by_mean, by_dispersion])


def poisson_rows(count: np.ndarray, log_mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = np.exp(log_mean)
    return count * log_mean - mean - gammaln(count + 1), (count - mean)[None]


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
        rows = rows[going]
        mass = mass[going]
        left = left[going]
        step = step[going]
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

    def assess(self, survey: Survey) -> Assessment:
        count, exposure = _observed(self.file, survey)
        mean = self.predict(survey, exposure)
        tops = np.array(list(CLASSES.values())[:-1])[:, None]
        if self.dispersion > 0:
            at_most = betainc(1 / self.dispersion, tops + 1, 1 / (1 + self.dispersion * mean))
        else:
            at_most = pdtr(tops, mean)
        probabilities = np.diff(at_most, axis=0, prepend=0.0, append=1.0)
        classes = Shares(list(CLASSES), np.searchsorted(tops[:, 0], count), probabilities, survey.weight)
        return {"count": Amounts(count, mean, survey.weight), "count class": classes}

    @staticmethod
    def fit(spec: Spec, survey: Survey) -> Estimate:
        count, exposure = _observed(spec, survey)
        if not count.any():
            raise InputError("the outcome is 0 in every row, so there is nothing to explain; check it")
        offset = np.log(exposure)
        designs = [Design.of(spec.terms, survey, "terms")]
        if spec.distribution == "negative_binomial":
            designs.append(parameter("dispersion", len(survey)))

        def rows(indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if spec.distribution == "poisson":
                return poisson_rows(count, indices[0] + offset)
            return negative_binomial_rows(count, indices[0] + offset, indices[1])

        region = Domain({"dispersion": (SMALLEST_DISPERSION, np.inf)})
        search = Search(IndexLikelihood(designs, rows, survey.weight), spec.parameters, region)
        search.check_terms()
        start = dict.fromkeys(constants_in(spec.terms)[:1], float(np.log(count.sum() / exposure.sum())))
        estimate = search.estimate([search.explore(start, hold={"dispersion": 0.5})], survey)
        if estimate.values.get("dispersion", 1) <= 1.01 * SMALLEST_DISPERSION:
            estimate.warnings.append(
                'The counts vary no more than Poisson counts; set distribution = "poisson".'
            )
        return estimate


def _observed(structure: Structure, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    count = evaluate(structure.outcome, survey, "outcome")
    exposure = evaluate(structure.exposure, survey, "exposure")
    if (odd := (count < 0) | (count % 1 != 0)).any():
        raise InputError(
            f"the outcome should be a count, but is {count[odd][0]:g} or the like in "
            f"{name_rows(survey, odd)}; if that marks a missing answer, add a `filter`"
        )
    if (exposure <= 0).any():
        raise InputError(f"exposure should be above 0 days, but is not in {name_rows(survey, exposure <= 0)}")
    return count, exposure
