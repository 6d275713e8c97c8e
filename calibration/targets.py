"""Adjust parameters until a simulation's figures meet targets.

The simulation is a black box, repeatable but a little rough, since whole agents change their minds. So slopes
are measured over wide steps, kept up to date by Broyden's rule, and followed within a trust region.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

_LONGEST_MOVE = 4.0  # in steps
_SHORT_MOVE = 0.25  # what such a move changes may be mostly roughness
_SMALL_GAIN = 0.01  # of the squared errors: half a percent of their root mean square
_MOST_STALLS = 2  # runs in a row without that gain
_ERROR_WEIGHT = 0.05  # so that the errors settle only what the targets leave open


@dataclass(frozen=True)
class Search:
    """For each parameter: where to start, a change big enough to show in the figures, and bounds."""

    start: np.ndarray
    step: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Match:
    values: np.ndarray
    figures: np.ndarray
    figures_at_start: np.ndarray
    converged: bool
    runs: int
    idle: list[int]  # parameters that changed no figure


def match(
    simulate: Callable[[np.ndarray], np.ndarray],
    search: Search,
    targets: np.ndarray,
    tolerances: np.ndarray,
    most_runs: int,
) -> Match:
    """Converged means that every figure is within its tolerance; otherwise the best values seen are returned.

    Misses are measured in logarithms, in which shares and rates are nearly linear in their constants.
    Any figures that `simulate` returns beyond the targets are errors, such as those at traffic counts. Their
    sum of squares, which should be of the order of 1, must also have stopped falling.
    """
    runs, offset = 0, 0.1 * tolerances  # the offset keeps the logarithm of a figure of 0 finite
    size = len(targets)

    def run(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal runs
        runs += 1
        figures = simulate(values)
        miss = np.log((figures[:size] + offset) / (targets + offset)) * np.sqrt(targets / tolerances + 1)
        return figures, np.concatenate([miss, _ERROR_WEIGHT * figures[size:]])

    def met(figures: np.ndarray) -> bool:
        return bool((np.abs(figures[:size] - targets) <= tolerances).all())

    def measure_slopes() -> np.ndarray:
        columns = []
        for k, step in enumerate(search.step):
            moved = values.copy()
            room = search.upper[k] - values[k], values[k] - search.lower[k]
            moved[k] += min(step, room[0]) if room[0] >= min(step, room[1]) else -min(step, room[1])
            columns.append((run(moved)[1] - miss) * step / (moved[k] - values[k]))
        return np.column_stack(columns)

    values = search.start.astype(float)
    figures, miss = run(values)
    first = figures
    best = (values, figures, miss @ miss)
    reach = _LONGEST_MOVE
    failures = 0
    slopes = None
    idle = []
    has_errors = len(figures) > size
    stalls = 0

    def done(figures: np.ndarray) -> bool:
        return met(figures) and (not has_errors or stalls >= _MOST_STALLS)

    while not done(best[1]) and runs < most_runs:
        if slopes is None or failures == 3:
            if runs + len(values) >= most_runs:
                break
            slopes = measure_slopes()
            failures = 0
            idle = np.flatnonzero(~slopes.any(axis=0)).tolist()
        low = np.maximum((search.lower - values) / search.step, -reach)
        high = np.minimum((search.upper - values) / search.step, reach)
        move = _best_move(slopes, miss, low, high)
        if np.abs(move).max() < 1e-6:
            stalls = _MOST_STALLS
            break
        tried = np.clip(values + move * search.step, search.lower, search.upper)
        tried_figures, tried_miss = run(tried)
        slopes += np.outer(tried_miss - miss - slopes @ move, move) / max(move @ move, _SHORT_MOVE**2)
        length = float(np.abs(move).max())
        stalls = 0 if tried_miss @ tried_miss < (1 - _SMALL_GAIN) * best[2] else stalls + 1
        better = done(tried_figures) or tried_miss @ tried_miss < miss @ miss
        reach = min(2 * reach, _LONGEST_MOVE) if better else max(length / 2, _SHORT_MOVE)
        # A short move is kept even if it looks worse, or the search would cling to one lucky run.
        if better or length < 2 * _SHORT_MOVE:
            values = tried
            figures = tried_figures
            miss = tried_miss
        failures = 0 if better else failures + 1
        if (met(figures), -miss @ miss) > (met(best[1]), -best[2]):
            best = values, figures, miss @ miss
    return Match(best[0], best[1], first, done(best[1]), runs, idle)


def _best_move(slopes: np.ndarray, miss: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Least squares within bounds. A slight pull to 0 leaves alone what the targets do not determine."""
    pull = 1e-4 * max(float(np.abs(slopes).max()), 1e-6) * np.eye(len(low))
    wanted = np.concatenate([-miss, np.zeros(len(low))])
    return np.asarray(lsq_linear(np.vstack([slopes, pull]), wanted, (low, high), method="bvls").x)
