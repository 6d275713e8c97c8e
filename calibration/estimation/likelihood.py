"""Log-likelihoods as the search sees them, and the common case of one built on linear indices."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from calibration.estimation.products import combine, cross, total
from calibration.estimation.terms import Design

# From the indices (a row each) to each observation's log-likelihood and its slope in each index.
RowModel = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Likelihood(ABC):
    """A weighted sum over observations. `x` holds a value for each of `names`."""

    names: list[str]
    weight: np.ndarray
    # The most that a step of the search may change an index by. A likelihood that is far from concave sets
    # this, so that the search does not leap past a peak onto a plateau.
    longest_step: float = np.inf

    @abstractmethod
    def value(self, x: np.ndarray) -> float: ...

    @abstractmethod
    def derivatives(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The value, the gradient and the Hessian."""

    @abstractmethod
    def scores(self, x: np.ndarray) -> np.ndarray:
        """Each observation's unweighted gradient, as a column."""

    @abstractmethod
    def gram(self) -> np.ndarray:
        """Weighted cross products of the terms. It sets each parameter's scale, and shows collinearity."""

    def thinned(self) -> "Likelihood":
        """The same model on few enough observations to try many starts. It need not be any smaller."""
        return self


def parameter(name: str, rows: int, scale: float = 1.0) -> Design:
    """The index that is one parameter, times `scale`, in every row."""
    return Design([name], np.full((1, rows), scale))


def picked(names: Sequence[str], position: np.ndarray) -> Design:
    """The index that is, in each row, the parameter at that row's position; 0 if there is none there."""
    return Design(list(names), (np.arange(len(names))[:, None] == position).astype(float))


class IndexLikelihood(Likelihood):
    """A likelihood that sees its parameters only through a few linear indices, each of about unit scale.

    Gradients are analytic. Second derivatives difference the analytic slopes in each index, so that neither
    their cost nor their accuracy depends on how many terms there are or on their units.
    """

    STEP = 1e-5

    def __init__(self, designs: Sequence[Design], model: RowModel, weight: np.ndarray) -> None:
        self.names = list(dict.fromkeys(name for design in designs for name in design.names))
        self.weight = weight
        self._model = model
        self._parts = [([self.names.index(name) for name in d.names], d.columns) for d in designs]

    def value(self, x: np.ndarray) -> float:
        return float(total(self._model(self._indices(x))[0], self.weight))

    def scores(self, x: np.ndarray) -> np.ndarray:
        scores = np.zeros((len(x), len(self.weight)))
        for (at, columns), slope in zip(self._parts, self._model(self._indices(x))[1], strict=True):
            scores[at] += columns * slope
        return scores

    def derivatives(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        indices = self._indices(x)
        rows, slopes = self._model(indices)
        gradient = np.zeros(len(x))
        hessian = np.zeros((len(x), len(x)))
        for i, (at, columns) in enumerate(self._parts):
            if not at:
                continue
            gradient[at] += total(columns, slopes[i] * self.weight)
            step = self.STEP * (np.arange(len(indices)) == i)[:, None]
            bends = (self._model(indices + step)[1] - self._model(indices - step)[1]) / (2 * self.STEP)
            for (other_at, other_columns), bend in zip(self._parts, bends * self.weight, strict=True):
                hessian[np.ix_(at, other_at)] += cross(columns * bend, other_columns)
        return float(total(rows, self.weight)), gradient, (hessian + hessian.T) / 2

    def gram(self) -> np.ndarray:
        gram = np.zeros((len(self.names), len(self.names)))
        for at, columns in self._parts:
            gram[np.ix_(at, at)] += cross(columns * self.weight, columns)
        return gram

    def _indices(self, x: np.ndarray) -> np.ndarray:
        return np.array([combine(x[at], columns) for at, columns in self._parts])
