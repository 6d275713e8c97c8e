"""Find the few assumptions that matter among many, with about one run for each.

In a design of Plackett and Burman every assumption is low in half the runs and high in the others, and any
two meet equally often in each combination. So every run tells of every assumption, and each effect is known
as well as if all the runs had been spent on it alone.
"""

from itertools import count

import numpy as np
from scipy.linalg import circulant
from scipy.special import stdtrit

from sim.results.figures.intervals import CONFIDENCE

_LEAST_RUNS = 12  # fewer leave too few contrasts to tell the noise from


def design(assumptions: int) -> np.ndarray:
    """-1 for low and 1 for high, by run and assumption. Spare columns follow those that were asked for.

    This is Paley's construction, from the squares modulo a prime that is one less than a multiple of 4.
    """
    candidates = count(max(assumptions, _LEAST_RUNS - 1))
    prime = next(n for n in candidates if n % 4 == 3 and all(n % d for d in range(2, n)))
    first_column = np.full(prime, -1)
    first_column[np.arange(prime) ** 2 % prime] = 1
    return np.vstack([circulant(first_column), np.full(prime, -1)])


def swings(signs: np.ndarray, answers: np.ndarray) -> tuple[np.ndarray, float]:
    """How far each column moves the answer from low to high, and the most that noise would move it.

    The noise is by Lenth's rule, which takes most columns to have no effect, and reads it from their median.
    It is his margin for all columns together, since one in twenty would pass the margin of a single one.
    """
    effects = 2 * signs.T @ answers / len(answers)
    sizes = np.abs(effects)
    first_guess = 1.5 * np.median(sizes)
    error = 1.5 * np.median(sizes[sizes <= 2.5 * first_guess])
    confidence_in_each = CONFIDENCE ** (1 / len(effects))
    return effects, float(stdtrit(len(effects) / 3, (1 + confidence_in_each) / 2) * error)
