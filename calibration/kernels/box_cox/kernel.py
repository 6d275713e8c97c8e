"""Freight generation by Box-Cox regression (Guan, Iida, Kurauchi and Taniguchi).

    (y^lambda - 1) / lambda = sum of a_i x_i + e,   and ln y at lambda = 0            (equations 1 and 2)

y is the outcome plus `shift`. A term named in `transform` is transformed too, with a lambda of its own.
"""

import numpy as np
from scipy.special import ndtri

from calibration.estimation.results import Amounts, Assessment, Estimate
from calibration.estimation.survey import Survey
from calibration.estimation.terms import Design, Random, evaluate
from calibration.kernels.box_cox.fit import estimate
from calibration.kernels.box_cox.regression import Regression
from calibration.kernels.box_cox.transform import transformed_terms, untransform
from scenarios.parsing.expressions import Columns
from scenarios.specs.kernel_file import KernelFile
from scenarios.specs.survey import Spec


class BoxCox:
    """A quantity that is never negative, such as a zone's tonnes."""

    def __init__(self, file: KernelFile) -> None:
        self.file = file
        self.values = file.values

    def median(self, table: Columns) -> np.ndarray:
        """The index transformed back, as in the paper. Unless lambda is 1, its sum misses the true total."""
        return self._back(self._index(table))

    def predict(self, table: Columns) -> np.ndarray:
        """The mean: the average over the fit's `residuals`, or over normal errors if the file has none."""
        normal = self.values["sigma"] * ndtri((np.arange(2000) + 0.5) / 2000)
        index = self._index(table)
        errors = self.file.residuals or normal.tolist()
        return sum((self._back(index + error) for error in errors), np.zeros(len(index))) / len(errors)

    def draw(self, table: Columns, random: Random) -> np.ndarray:
        return self._back(self._index(table) + self.values["sigma"] * ndtri(random("amount")))

    def quantile(self, table: Columns, uniform: np.ndarray) -> np.ndarray:
        """The outcome at each row's rank among the fit's `residuals`, or else among normal errors."""
        if not self.file.residuals:
            return self._back(self._index(table) + self.values["sigma"] * ndtri(uniform))
        residuals = np.sort(self.file.residuals)
        middles = (np.arange(len(residuals)) + 0.5) / len(residuals)
        return self._back(self._index(table) + np.interp(uniform, middles, residuals))

    def assess(self, survey: Survey) -> Assessment:
        return {
            "outcome": Amounts(
                evaluate(self.file.outcome, survey, "outcome"), self.predict(survey), survey.weight
            )
        }

    @staticmethod
    def fit(spec: Spec, survey: Survey) -> Estimate:
        return estimate(Regression.of(spec, survey))

    def _index(self, table: Columns) -> np.ndarray:
        design = Design.of(self.file.terms, table, "terms")
        return transformed_terms(design, self.file.transform, self.values, table).index(self.values)

    def _back(self, index: np.ndarray) -> np.ndarray:
        return np.clip(
            untransform(index, self.values["lambda"]) - self.file.shift,
            *self.file.outcome_range or (0, np.inf),
        )
