"""Finding the parameters that the data cannot determine, and naming them."""

from collections.abc import Sequence

import numpy as np

from scenarios.errors import InputError

# The share of a term's variation that must be its own, rather than that of other terms.
INDEPENDENT = 1e-11


def listing(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def involved(names: Sequence[str], direction: np.ndarray) -> list[str]:
    """The parameters that move noticeably along a direction."""
    return [
        name for name, size in zip(names, abs(direction), strict=True) if size > 0.02 * abs(direction).max()
    ]


def check_collinearity(names: Sequence[str], gram: np.ndarray, empty: str = "is 0 in every row") -> None:
    """Raise `InputError` for each term that is a linear combination of those before it."""
    if not np.isfinite(gram).all():
        huge = [name for name, size in zip(names, np.diag(gram), strict=True) if not np.isfinite(size)]
        raise InputError(f"the terms of {listing(huge or names)} are too large to square; rescale them")
    sizes = np.sqrt(np.diag(gram))
    kept: list[int] = []
    problems = []
    for i, name in enumerate(names):
        if sizes[i] == 0:
            problems.append(f"{name} is not identified: its term {empty}; remove it or fix it")
            continue
        overlap = gram[kept, i] / (sizes[kept] * sizes[i])
        mix = np.linalg.solve(gram[np.ix_(kept, kept)] / np.outer(sizes[kept], sizes[kept]), overlap)
        if 1 - overlap @ mix > INDEPENDENT:
            kept.append(i)
        else:
            group = [names[k] for k, part in zip(kept, mix, strict=True) if abs(part) > 1e-5]
            problems.append(
                f"{listing([*group, name])} are collinear, so they are not identified separately; "
                "remove or fix one of them"
            )
    if problems:
        raise InputError(*problems)


def flat_directions(curvature: np.ndarray, gram: np.ndarray, below: float) -> np.ndarray:
    """Directions, as columns, along which the curvature is under `below` times what the terms alone suggest.

    The columns are orthonormal in the metric of `gram`.
    """
    sizes, axes = np.linalg.eigh(gram)
    whiten = axes / np.sqrt(np.maximum(sizes, INDEPENDENT))
    ratios, directions = np.linalg.eigh(whiten.T @ curvature @ whiten)
    return whiten @ directions[:, ratios < below]
