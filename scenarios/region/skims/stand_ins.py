"""Numbers that stand for "no road". They are told by being implausible for the pair, so in any unit."""

import numpy as np

from scenarios.region.skims.files import Matrix

_NINES = [10**k - less for k in range(2, 9) for less in (1, 2, 0.1, 0.01)]
_CODES = np.array([*_NINES, *(10**k for k in range(3, 9)), 888, 8888, 88888, 777, 7777, 77777, 32767, 65535])
_NEIGHBOURS = 3


def refuse_stand_ins(matrix: Matrix, values: np.ndarray, expected: np.ndarray | None, slack: float) -> None:
    """Raise `InputError` for the pairs that lie much farther apart than the rest of the input says.

    `values` are the matrix in km or hours. `expected` is what straight lines or distances suggest for them.
    An excess under `slack`, such as the way round a one-way system, counts only for a value like 999.
    """
    known = np.isfinite(values) & (values > 0)
    if not known.any():
        return
    other_way = _other_way(np.where(known, values, np.inf))
    wrong = known & (values > 5 * other_way + slack) & ~np.eye(len(values), dtype=bool)
    odd = values > 2.5 * other_way
    if expected is not None:
        odd |= (expected > 0) & (values > 3 * expected)
    written = matrix.values
    largest = written.max(where=known, initial=0)
    codes, counts = np.unique(
        written[known & np.isin(written, [*_CODES, *_CODES.astype("f4")])], return_counts=True
    )
    for code, count in zip(codes, counts, strict=True):
        holds = known & (written == code)
        if code == largest and expected is None and f"{code:g}".startswith("99"):
            odd |= holds & (0 < 3 * written.max(where=known & ~holds, initial=0) < code)
        if (code == largest or count > 3) and odd[holds].mean() > 0.5:
            wrong |= holds
    matrix.refuse(
        wrong,
        "= {value} is too far beside other pairs; correct it, or set no_road = [{value}] if it means that",
    )


def _other_way(values: np.ndarray) -> np.ndarray:
    """For each pair, the least of the way back and the ways through the origin's nearest zones."""
    np.fill_diagonal(values, np.inf)
    nearest = np.argpartition(values, min(_NEIGHBOURS, len(values) - 1), axis=1)[:, :_NEIGHBOURS]
    least = values.T.copy()
    for via in nearest.T:
        onward = values[via]
        onward += values[np.arange(len(values)), via][:, None]
        np.minimum(least, onward, out=least)
    return least
